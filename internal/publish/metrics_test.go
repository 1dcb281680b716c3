package publish

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"trackd/internal/device"
	"trackd/internal/doctor"
	"trackd/internal/fusion/inspect"
	"trackd/internal/model/nav"
	"trackd/internal/publish/metrics"
	"trackd/internal/publish/status"
	"trackd/internal/testkit"
)

// busyRig has one board, with an awkward name, that has reported a bit of everything.
func busyRig(t *testing.T) *rig {
	r := newRig(t, Options{Boards: []Board{{Name: `a"b`}}, Sends: []string{"json://" + deaf(t)}, Version: "1.2"})
	report := &status.Board{Connected: true, Reconnects: 2}
	report.Parsed.Drops[device.DropMalformed], report.Decoded.Drops[device.DropStrayPulse] = 3, 4
	report.Fusion.Frame = inspect.Frame{Solved: true, Iterations: 6}
	report.Doctor = doctor.Report{
		DiodeCount: 4,
		IMU:        doctor.IMU{RateHz: 500},
		Reason:     doctor.Finding{Fault: doctor.NoFit, Problem: "<b>"},
	}
	report.Doctor.Stations[1].InView, report.Doctor.Stations[1].Diodes[3].Visibility = true, 0.75
	report.Fusion.Trust.Gyro, report.Fusion.Trust.Axes[1][0] = inspect.Stuck, inspect.Unsteady
	r.Feed(0).Status(report)
	r.Feed(0).Status(report) // The same frame counts once.
	r.Feed(0).Stage(metrics.StageDecode, 2*time.Microsecond)
	pose := estimate(nav.Coasting, 1)
	pose.Reason, pose.Settled = nav.OneAxis, true
	r.Feed(0).Pose(pose, time.Now().Add(-time.Second))
	return r
}

func TestMetrics(t *testing.T) {
	_, page := busyRig(t).do("GET /metrics")
	for _, want := range []string{
		`trackd_build_info{version="1.2"} 1`,
		`trackd_reconnects_total{board="a\"b"} 2`,
		`trackd_state{board="a\"b",state="coasting"} 1`,
		`trackd_state{board="a\"b",state="tracking"} 0`,
		`trackd_state_reason{board="a\"b",reason="one-axis"} 1`,
		`trackd_state_reason{board="a\"b",reason="no-light"} 0`,
		`trackd_world_settled{board="a\"b"} 1`,
		`trackd_distrusted_sources{board="a\"b"} 2`,
		`trackd_source_distrusted{board="a\"b",fault="stuck",source="gyro"} 1`,
		`trackd_source_distrusted{board="a\"b",fault="unsteady",source="station1_axis0"} 1`,
		`trackd_poses_total{board="a\"b"} 1`,
		`trackd_drops_total{board="a\"b",reason="malformed"} 3`,
		`trackd_drops_total{board="a\"b",reason="stray_pulse"} 4`,
		`trackd_imu_rate_hertz{board="a\"b"} 500`,
		`trackd_diode_visibility_ratio{board="a\"b",diode="3",station="1"} 0.75`,
		`trackd_lm_iterations_sum{board="a\"b"} 6`,
		`trackd_stage_seconds_sum{board="a\"b",stage="decode"} 2e-06`,
		`trackd_pose_latency_seconds_bucket{board="a\"b",le="0.05"} 0`,
		`trackd_pose_latency_seconds_count{board="a\"b"} 1`,
	} {
		if !strings.Contains(page, want+"\n") {
			t.Errorf("no line %s", want)
		}
	}
}

func TestMetricsAreAsDocumented(t *testing.T) {
	_, page := busyRig(t).do("GET /metrics")
	read := func(name string) string {
		return string(testkit.ReadFile(t, filepath.Join(testkit.Root(t), "docs", name)))
	}
	list := func(pattern, text string) (found []string) {
		for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
			found = append(found, strings.Join(match[1:], " "))
		}
		return slices.Sorted(slices.Values(found))
	}
	served := list(`# TYPE (trackd_\w+) (\w+)`, page)
	listed := list("\\| `(trackd_\\w+)\\S* \\| (histogram)?", read("metrics.md"))
	for i, metric := range listed { // The page gives the other types by rule.
		if strings.HasSuffix(metric, "_total ") {
			listed[i] += "counter"
		} else if strings.HasSuffix(metric, " ") {
			listed[i] += "gauge"
		}
	}
	if !slices.Equal(served, listed) {
		t.Errorf("served:\n%q\ndocs/metrics.md lists:\n%q", served, listed)
	}
	for _, reason := range list(`(?:drops|refusals)_total.*reason="(\w+)"`, page) {
		if !strings.Contains(read("metrics.md")+read("protocol.md"), "`"+reason+"`") {
			t.Errorf("the manual lacks the reason %s", reason)
		}
	}
}

func TestPromtoolAcceptsTheMetrics(t *testing.T) {
	check := exec.CommandContext(t.Context(), testkit.Tool(t, "promtool"), "check", "metrics")
	_, page := busyRig(t).do("GET /metrics")
	check.Stdin = strings.NewReader(page)
	if out, err := check.CombinedOutput(); err != nil {
		t.Errorf("%v:\n%s", err, out)
	}
}

func TestStatusDocument(t *testing.T) {
	_, got := busyRig(t).do("GET /status")
	for _, want := range []string{
		`"name":"a\"b"`, `"state":"coasting"`, `"settled":true`, `"jumps":0`, `"problem":"\u003cb\u003e"`,
		`"visibility":0.75`, `"iterations":6`, `"median":1`,
	} {
		if !strings.Contains(got, want) {
			t.Errorf("no %s in %s", want, got)
		}
	}
}
