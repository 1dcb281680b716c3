package metrics

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/prometheus/client_golang/prometheus"

	"trackd/internal/fusion/inspect"
	"trackd/internal/model/nav"
	"trackd/internal/publish/status"
)

// series is a metric that every board has.
type series struct {
	desc *prometheus.Desc
	kind prometheus.ValueType
}

func newSeries(name, help string, labels ...string) series {
	kind := prometheus.GaugeValue
	if strings.HasSuffix(name, "_total") {
		kind = prometheus.CounterValue
	}
	return series{prometheus.NewDesc(name, help, append([]string{"board"}, labels...), nil), kind}
}

var (
	connected        = newSeries("trackd_board_connected", "Whether the port is open.")
	reconnects       = newSeries("trackd_reconnects_total", "Times the port was opened again.")
	recordingFailed  = newSeries("trackd_recording_failed", "Whether the recording can no longer be written.")
	drops            = newSeries("trackd_drops_total", "Input that was not used.", "reason")
	lines            = newSeries("trackd_lines_total", "Lines read.")
	passedOver       = newSeries("trackd_lines_passed_over_total", "Lines of no use to trackd, such as debug prints.")
	imuRate          = newSeries("trackd_imu_rate_hertz", "IMU samples a second.")
	sweepRate        = newSeries("trackd_sweep_rate_hertz", "Sweeps a second.", "station")
	visibility       = newSeries("trackd_diode_visibility_ratio", "Share of a station's recent sweeps that hit a diode.", "station", "diode")
	state            = newSeries("trackd_state", "1 for the present state of tracking.", "state")
	stateReason      = newSeries("trackd_state_reason", "1 for the present reason why the state is not tracking.", "reason")
	settled          = newSeries("trackd_world_settled", "Whether the world frame has stopped moving.")
	poses            = newSeries("trackd_poses_total", "Poses published.")
	positionSigma    = newSeries("trackd_position_sigma_meters", "Standard deviation of the position.")
	orientationSigma = newSeries("trackd_orientation_sigma_radians", "Standard deviation of the orientation.")
	lmResidual       = newSeries("trackd_lm_residual", "RMS reprojection error of the latest frame, in normalized coordinates.")
	residual         = newSeries("trackd_residual_radians", "Recent RMS difference between the hits and their prediction.")
	noiseRatio       = newSeries("trackd_noise_ratio", "Size of the innovations over what working parts give, for the worst station.")
	implausibility   = newSeries("trackd_imu_error_sigmas", "Largest learned error of the IMU, in standard deviations of real ones.")
	distrustedCount  = newSeries("trackd_distrusted_sources", "Sources of measurements that are not trusted.")
	distrusted       = newSeries("trackd_source_distrusted", "1 for each source that is not trusted.", "source", "fault")
	hypotheses       = newSeries("trackd_hypotheses", "Filters running side by side.")
	hits             = newSeries("trackd_hits_total", "Hits used by the filter.")
	starts           = newSeries("trackd_filter_starts_total", "Times tracking was started.")
	resets           = newSeries("trackd_filter_resets_total", "Times the filter's numbers went bad.")
	stationMoves     = newSeries("trackd_station_moves_total", "Times a station was found to have been bumped.")
	datagrams        = newSeries("trackd_datagrams_total", "Datagrams sent.", "output")
	sendErrors       = newSeries("trackd_send_errors_total", "Datagrams that the system would not take.", "output")
)

// boardCollector turns snapshots into metrics at each scrape.
type boardCollector struct{ source status.Source }

// Describe declares nothing, since stations and diodes come and go.
func (boardCollector) Describe(chan<- *prometheus.Desc) {}

// Collect implements prometheus.Collector.
func (c boardCollector) Collect(out chan<- prometheus.Metric) {
	boards := c.source()
	for i := range boards {
		b := boardScrape{&boards[i], out}
		b.input()
		b.filter()
		b.trust()
		b.output()
	}
}

// boardScrape is one board's part of one scrape.
type boardScrape struct {
	*status.Snapshot
	out chan<- prometheus.Metric
}

func (b boardScrape) put(s series, value float64, labels ...string) {
	b.out <- prometheus.MustNewConstMetric(s.desc, s.kind, value, append([]string{b.Name}, labels...)...)
}

func (b boardScrape) input() {
	b.put(connected, oneIf(b.Connected))
	b.put(reconnects, float64(b.Reconnects))
	b.put(recordingFailed, oneIf(b.RecordingFailed))
	b.put(lines, float64(b.Parsed.Lines))
	b.put(passedOver, float64(b.Parsed.PassedOver))
	b.put(drops, float64(b.Parsed.BoardDropped), "on_board")
	for reason, count := range b.Parsed.Drops.Plus(b.Decoded.Drops).All() {
		b.put(drops, float64(count), reason)
	}
	b.put(imuRate, b.Doctor.IMU.RateHz)
	for i, station := range b.Stations() {
		b.put(sweepRate, station.SweepRateHz, strconv.Itoa(i))
		for j, diode := range station.Diodes[:b.Doctor.DiodeCount] {
			b.put(visibility, diode.Visibility, strconv.Itoa(i), strconv.Itoa(j))
		}
	}
}

func (b boardScrape) filter() {
	f := &b.Fusion
	b.put(lmResidual, f.Frame.Residual)
	b.put(residual, f.ResidualRad)
	b.put(hypotheses, float64(f.Hypotheses))
	b.put(hits, float64(f.Counts.HitsUsed))
	b.put(starts, float64(f.Counts.Starts))
	b.put(resets, float64(f.Counts.Resets))
	b.put(stationMoves, float64(f.Counts.StationMoves))
	b.put(drops, float64(f.Counts.HitsRejected), "outlier")
	b.put(drops, float64(f.Counts.LateSweeps), "late_sweep")
	b.put(drops, float64(f.Counts.BadSamples), "bad_imu_sample")
}

func (b boardScrape) trust() {
	b.put(noiseRatio, b.Fusion.NoiseRatio)
	b.put(implausibility, b.Fusion.Implausibility)
	count := 0.0
	for source, fault := range b.Fusion.Trust.Faults() {
		b.put(distrusted, 1, sourceLabel(source), fault.String())
		count++
	}
	b.put(distrustedCount, count)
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
	for _, s := range nav.States() {
		b.put(state, oneIf(s == b.Estimate.State), s.String())
	}
	for _, r := range nav.Reasons() {
		b.put(stateReason, oneIf(r == b.Estimate.Reason), r.String())
	}
	b.put(settled, oneIf(b.Estimate.Settled))
	b.put(positionSigma, b.Estimate.PositionSigmaM.Norm())
	b.put(orientationSigma, b.Estimate.OrientationSigmaRad.Norm())
	b.put(poses, float64(b.Poses))
	b.put(drops, float64(b.BadPoses), "bad_pose")
	for _, o := range b.Outputs {
		b.put(datagrams, float64(o.Sent), o.Name)
		b.put(sendErrors, float64(o.Failed), o.Name)
	}
}

func oneIf(yes bool) float64 {
	if yes {
		return 1
	}
	return 0
}
