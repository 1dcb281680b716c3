package main

import (
	"bytes"
	"context"
	"io"
	"time"

	"trackd/internal/device"
	"trackd/internal/doctor/checkup"
	"trackd/internal/fusion"
	"trackd/internal/model/nav"
	"trackd/internal/recording"
	"trackd/internal/sim"
	"trackd/internal/track"
)

// outcome is what became of a trial.
type outcome struct {
	*trial
	standing
	trackingS float64 // over the whole run
	verdict
	compared bool
	worse    string // how fusion was clearly worse than light alone, if it was
}

// runner runs one trial after another, in the same memory.
type runner struct {
	skip    time.Duration
	compare bool

	stream, light bytes.Buffer
	fused, alone  path
}

func (r *runner) run(ctx context.Context, t *trial) (outcome, error) {
	o, room := outcome{trial: t}, track.NewRoom(nil)
	if t.err != nil {
		return o, t.err
	}
	if t.yesterday != nil {
		if err := replay(sim.New(*t.yesterday), track.Options{Fusion: fusion.DefaultOptions(), Room: room}); err != nil {
			return o, err
		}
	}
	today := func(p *path) track.Options {
		p.begin(&t.scene, r.skip)
		options := track.Options{Fusion: fusion.DefaultOptions(), Room: track.NewRoom(nil), OnEstimate: p.add}
		if t.yesterday != nil {
			options.Room = room.Remembered()
		}
		return options
	}

	var notices []string
	options := today(&r.fused)
	options.OnNotice = func(text string) { notices = append(notices, text) }
	r.stream.Reset()
	reader, err := recording.NewReader(io.TeeReader(sim.New(t.scene), &r.stream), "the scene")
	if err != nil {
		return o, err
	}
	result, err := checkup.File(ctx, reader, options, 0)
	if err != nil {
		return o, err
	}
	o.standing, o.verdict = r.fused.judge(t), judgeVerdict(t, result, notices)
	o.trackingS = result.InState[nav.Tracking].Seconds()

	lit := bytes.Contains(r.stream.Bytes(), []byte(" PU ")) || bytes.Contains(r.stream.Bytes(), []byte(" PD "))
	o.compared = r.compare && t.scene.IMU.RateHz > 0 && lit
	if o.compared {
		if err := replay(r.withoutIMU(), today(&r.alone)); err != nil {
			return o, err
		}
		o.worse = worseThanAlone(t, &r.fused, &r.alone)
	}
	return o, nil
}

// withoutIMU returns the latest stream less its IM lines, or the course firmware's QC.
func (r *runner) withoutIMU() io.Reader {
	r.light.Reset()
	for line := range bytes.Lines(r.stream.Bytes()) {
		if !bytes.Contains(line, []byte(" IM ")) && !bytes.Contains(line, []byte(" QC ")) {
			r.light.Write(line)
		}
	}
	return &r.light
}

// replay tracks a stream with no doctor beside it.
func replay(stream io.Reader, options track.Options) error {
	reader, err := recording.NewReader(stream, "the scene")
	if err != nil {
		return err
	}
	tracker := track.New(options)
	err = reader.Each(func(m *device.Message) error {
		tracker.Handle(m)
		return nil
	})
	tracker.Flush()
	tracker.Leave()
	return err
}
