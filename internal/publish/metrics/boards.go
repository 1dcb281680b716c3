package metrics

import (
	"fmt"
	"maps"
	"strconv"
	"strings"

	"github.com/prometheus/client_golang/prometheus"

	"trackd/internal/fusion/inspect"
	"trackd/internal/model/nav"
	"trackd/internal/publish/status"
)

// boardCollector turns snapshots into metrics at each scrape.
type boardCollector struct{ source status.Source }

// Describe declares nothing, since stations and diodes come and go.
func (boardCollector) Describe(chan<- *prometheus.Desc) {}

// Collect implements prometheus.Collector.
func (c boardCollector) Collect(out chan<- prometheus.Metric) {
	boards := c.source()
	for i := range boards {
		b := boardScrape{&boards[i], out, prometheus.Labels{}}.with("board", boards[i].Name)
		b.input()
		b.filter()
		b.trust()
		b.output()
	}
}

// boardScrape is one board's part of one scrape.
type boardScrape struct {
	*status.Snapshot
	out    chan<- prometheus.Metric
	labels prometheus.Labels
}

// with returns a scrape whose metrics have one more label.
func (b boardScrape) with(label, value string) boardScrape {
	b.labels = maps.Clone(b.labels)
	b.labels[label] = value
	return b
}

// put reports a metric. By Prometheus's convention, a counter's name ends in _total.
func (b boardScrape) put(name string, value float64, help string) {
	kind := prometheus.GaugeValue
	if strings.HasSuffix(name, "_total") {
		kind = prometheus.CounterValue
	}
	b.out <- prometheus.MustNewConstMetric(prometheus.NewDesc(name, help, nil, b.labels), kind, value)
}

func (b boardScrape) drops(reason string, count uint64) {
	b.with("reason", reason).put("trackd_drops_total", float64(count), "Input that was not used.")
}

func (b boardScrape) input() {
	b.put("trackd_board_connected", oneIf(b.Connected), "Whether the port is open.")
	b.put("trackd_reconnects_total", float64(b.Reconnects), "Times the port was opened again.")
	b.put("trackd_recording_failed", oneIf(b.RecordingFailed), "Whether the recording can no longer be written.")
	b.put("trackd_recording_lost_lines_total", float64(b.Unrecorded), "Lines that the recording lacks.")
	b.put("trackd_lines_total", float64(b.Parsed.Lines), "Lines read.")
	b.put("trackd_lines_passed_over_total", float64(b.Parsed.PassedOver), "Lines of no use, such as debug prints.")
	b.drops("on_board", b.Parsed.BoardDropped)
	for reason, count := range b.Parsed.Drops.Plus(b.Decoded.Drops).All() {
		b.drops(reason, count)
	}
	b.put("trackd_imu_rate_hertz", b.Doctor.IMU.RateHz, "IMU samples a second.")
	for i, seen := range b.Stations() {
		station := b.with("station", strconv.Itoa(i))
		station.put("trackd_sweep_rate_hertz", seen.SweepRateHz, "Sweeps a second.")
		for j, d := range seen.Diodes[:b.Doctor.DiodeCount] {
			diode := station.with("diode", strconv.Itoa(j))
			diode.put("trackd_diode_visibility_ratio", d.Visibility, "Share of a station's recent sweeps that hit a diode.")
		}
	}
}

func (b boardScrape) filter() {
	f := &b.Fusion
	b.put("trackd_lm_residual", f.Frame.Residual, "RMS reprojection error of the latest frame, in normalized coordinates.")
	b.put("trackd_residual_radians", f.ResidualRad, "Recent RMS difference between the hits and their prediction.")
	b.put("trackd_hypotheses", float64(f.Hypotheses), "Filters running side by side.")
	b.put("trackd_hits_total", float64(f.Counts.HitsUsed), "Hits used by the filter.")
	b.put("trackd_filter_starts_total", float64(f.Counts.Starts), "Times tracking was started.")
	b.put("trackd_filter_resets_total", float64(f.Counts.Resets), "Times the filter's numbers went bad.")
	b.put("trackd_station_moves_total", float64(f.Counts.StationMoves), "Times a station was found to have been bumped.")
	b.drops("outlier", f.Counts.HitsRejected)
	b.drops("late_sweep", f.Counts.LateSweeps)
	b.drops("bad_imu_sample", f.Counts.BadSamples)
}

func (b boardScrape) trust() {
	f, count := &b.Fusion, 0.0
	b.put("trackd_noise_ratio", f.NoiseRatio, "Size of the worst station's innovations over what working parts give.")
	b.put("trackd_imu_error_sigmas", f.Implausibility, "Largest learned error of the IMU, in deviations of real ones.")
	for source, fault := range f.Trust.Faults() {
		faulty := b.with("source", sourceLabel(source)).with("fault", fault.String())
		faulty.put("trackd_source_distrusted", 1, "1 for each source that is not trusted.")
		count++
	}
	b.put("trackd_distrusted_sources", count, "Sources of measurements that are not trusted.")
}

func sourceLabel(s inspect.Source) string {
	switch s.Kind {
	case inspect.Gyro:
		return "gyro"
	case inspect.Accelerometer:
		return "accelerometer"
	case inspect.Axis:
		return fmt.Sprintf("station%d_axis%d", s.Station, s.Index)
	default:
		return fmt.Sprintf("diode%d", s.Index)
	}
}

func (b boardScrape) output() {
	e := &b.Estimate
	for _, s := range nav.States() {
		b.with("state", s.String()).put("trackd_state", oneIf(s == e.State), "1 for the present state of tracking.")
	}
	for _, r := range nav.Reasons() {
		b.with("reason", r.String()).put("trackd_state_reason", oneIf(r == e.Reason), "1 for why the state is not tracking.")
	}
	b.put("trackd_world_settled", oneIf(e.Settled), "Whether the world frame has stopped moving.")
	b.put("trackd_position_sigma_meters", e.PositionSigmaM.Norm(), "Standard deviation of the position.")
	b.put("trackd_orientation_sigma_radians", e.OrientationSigmaRad.Norm(), "Standard deviation of the orientation.")
	b.put("trackd_poses_total", float64(b.Poses), "Poses published.")
	b.drops("bad_pose", b.BadPoses)
	for _, o := range b.Outputs {
		output := b.with("output", o.Name)
		output.put("trackd_datagrams_total", float64(o.Sent), "Datagrams sent.")
		output.put("trackd_send_errors_total", float64(o.Failed), "Datagrams that the system would not take.")
	}
}

func oneIf(yes bool) float64 {
	if yes {
		return 1
	}
	return 0
}
