package adjust

import (
	"testing"
	"time"

	"trackd/internal/device"
	"trackd/internal/fusion"
	"trackd/internal/model/nav"
	"trackd/internal/offline/score"
	"trackd/internal/recording"
	"trackd/internal/sim"
	"trackd/internal/testkit"
	"trackd/internal/track"
)

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// slow marks a test that fits whole recordings, which the race detector would
// spend minutes on although the package starts no goroutine.
func slow(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("fits whole recordings")
	}
	t.Parallel()
}

func defaults() track.Options { return track.Options{Fusion: fusion.DefaultOptions()} }

func opening(open func() (*recording.Reader, error)) Source {
	return func(handle func(*device.Message) error) error {
		reader, err := open()
		if err != nil {
			return err
		}
		defer reader.Close()
		return reader.Each(handle)
	}
}

func playing(scene sim.Scene) Source {
	return opening(func() (*recording.Reader, error) { return recording.NewReader(sim.New(scene), "scene") })
}

// reference returns a reference recording, such as "simulated/seated", and its truth.
func reference(tb testing.TB, name string) (Source, []score.Sample) {
	tb.Helper()
	path := testkit.Shared(tb, "data/"+name+".trk.gz")
	truth, err := score.LoadTUM(testkit.Shared(tb, "data/"+name+".truth.tum"))
	must(tb, err)
	return opening(func() (*recording.Reader, error) { return recording.Open(path) }), truth
}

// causal returns what a plain replay gives.
func causal(tb testing.TB, play Source, options track.Options) (estimates []nav.Estimate) {
	tb.Helper()
	options.OnEstimate = func(e *nav.Estimate) { estimates = append(estimates, *e) }
	tracker := track.New(options)
	must(tb, play(func(m *device.Message) error {
		tracker.Handle(m)
		return nil
	}))
	tracker.Flush()
	return estimates
}

func samples(estimates []nav.Estimate) (path []score.Sample) {
	for _, e := range estimates {
		if e.State.HasPosition() {
			path = append(path, score.Sample{At: e.At, Pose: e.WorldFromBoard})
		}
	}
	return path
}

func figures(tb testing.TB, estimates []nav.Estimate, truth []score.Sample, skip time.Duration) score.Figures {
	tb.Helper()
	f, err := score.Against(samples(estimates), truth, skip)
	must(tb, err)
	return f
}
