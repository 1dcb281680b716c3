package gather

import (
	"strings"
	"testing"
	"time"

	"trackd/internal/device"
	"trackd/internal/fusion"
	"trackd/internal/track"
)

func TestBar(t *testing.T) {
	draw := func(terminal bool) string {
		var out strings.Builder
		bar := Bar{Out: &out, Terminal: terminal}
		bar.Show(0.5, "move")
		bar.Show(0.52, "move")
		bar.Show(0.52, strings.Repeat("turn ", 30))
		bar.End()
		bar.End()
		return out.String()
	}
	if lines := strings.Split(draw(false), "\n"); len(lines) != 3 || lines[0] != "[##########----------]  50 %  move" {
		t.Errorf("in a log: got %q, want a line for each change of advice", lines)
	}
	frames := strings.Split(draw(true), "\r")
	if len(frames) != 4 || len(frames[1]) != 79 || len(frames[3]) != 80 || !strings.HasSuffix(frames[3], "\n") {
		t.Errorf("on a terminal: got %q, want three frames of one width and one line end", frames)
	}
}

func TestSessionOutlastsAReplugButNotSilence(t *testing.T) {
	var advice string
	finished, began := false, time.Unix(0, 0)
	s := &session{
		Options: Options{Show: func(_ float64, text string) { advice = text }},
		finish:  func() { finished = true }, began: began,
		parser: device.NewParser(), tracker: track.New(track.Options{Fusion: fusion.DefaultOptions()}),
	}
	s.Disconnected(device.ErrAbsent)
	s.Idle(began.Add(time.Minute))
	if finished || advice != "waiting: no board" {
		t.Errorf("before any line: finished %v, advice %q", finished, advice)
	}
	s.Connected("port")
	s.Received([]byte("HI 1 48000000 vrduino\nIM 12"), began.Add(61*time.Second))
	s.Disconnected(device.ErrAbsent)
	s.Connected("port")
	s.Received([]byte("PU 1 0 3000\n"), began.Add(63*time.Second))
	want := "@61.000000 HI 1 48000000 vrduino\n" + device.ReopenedComment + "\n@63.000000 PU 1 0 3000\n"
	if string(s.text) != want || finished || !strings.HasPrefix(advice, "not tracking") {
		t.Errorf("after a replug: text %q, finished %v, advice %q", s.text, finished, advice)
	}
	s.Idle(began.Add(64*time.Second + patience))
	if !finished {
		t.Error("silence did not end the run")
	}
}
