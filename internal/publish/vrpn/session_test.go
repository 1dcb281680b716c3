package vrpn

import (
	"bytes"
	"encoding/binary"
	"io"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/publish/stream"
	"trackd/internal/publish/view"
	"trackd/internal/publish/wire"
)

func floatsIn(t *testing.T, payload []byte, n int) []float64 {
	values := make([]float64, n)
	must(binary.Decode(payload, binary.BigEndian, values))(t)
	return values
}

// converse returns what a session of two boards answers to input, and what it logs.
func converse(board int, input []byte) (output []byte, logged string) {
	var written, log bytes.Buffer
	options := &Options{Filter: stream.Filter{Board: board}}
	s := newSession(options, []string{"board0", "hand"}, slog.New(slog.NewTextHandler(&log, nil)))
	_ = s.answer(struct { // It ends with the input.
		io.Reader
		io.Writer
	}{bytes.NewReader(input), &written})
	return written.Bytes(), log.String()
}

func TestZUpHasROSsAxes(t *testing.T) {
	e := stream.Entry{Sample: wire.Sample{
		Estimate: nav.Estimate{
			State: nav.Tracking,
		},
		Fixed: true,
		Time:  time.Unix(1700000000, 0),
		Ahead: 20 * time.Millisecond,
		View: view.Motion{ // 3 m ahead, 1 m to the right and 2 m up; turning left
			ViewFromEyes:  geom.Pose{Position: geom.Vec{X: 1, Y: 2, Z: -3}, Rotation: geom.Quat{X: 0.1, Y: 0.5, Z: 0.7, W: 0.5}},
			VelocityMPerS: geom.Vec{X: 4, Y: 5, Z: -6}, AngularRadPerS: geom.Vec{Y: 1},
		},
	}}
	b := newSession(&Options{ZUp: true}, []string{"head"}, nil).encode(nil, &e)
	got := slices.Concat(floatsIn(t, b[headerSize+8:], 7), floatsIn(t, b[2*headerSize+64+8:], 8))
	want := []float64{3, -1, 2, -0.7, -0.1, 0.5, 0.5, 6, -4, 5, 0, 0, 0.005, 1, 0.01}
	if !floats.EqualApprox(got, want, 1e-4) {
		t.Errorf("got %v, want %v", got, want)
	}
	if s, us := binary.BigEndian.Uint32(b[4:]), binary.BigEndian.Uint32(b[8:]); s != 1700000000 || us != 20000 {
		t.Errorf("the time is %d s and %d µs, want the sample's, 20 ms ahead", s, us)
	}
}

func TestTrackerToRoomIsTheIdentity(t *testing.T) {
	request := appendDescription(nil, header{sender: 5, kind: senderDescription}, "hand")
	request = appendDescription(request, header{sender: 12, kind: typeDescription}, "vrpn_Tracker Request_Tracker_To_Room")
	b, _ := converse(stream.AllBoards, header{sender: 5, kind: 12}.append(request, 0))
	var h struct{ Length, _, _, Sender, Kind, _ int32 }
	must(binary.Decode(b, binary.BigEndian, &h))(t)
	if len(b) != 80 || h.Length != 80 || h.Sender != 2 || typeNames[h.Kind] != "vrpn_Tracker To_Room" {
		t.Fatalf("got %d bytes with the header %+v", len(b), h)
	}
	if got := floatsIn(t, b[headerSize:], 7); !slices.Equal(got, []float64{0, 0, 0, 0, 0, 0, 1}) {
		t.Errorf("got %v", got)
	}
}

func TestAnUnknownDeviceIsLoggedWithTheRightNames(t *testing.T) {
	for _, c := range []struct {
		board        int
		device, want string
	}{
		{stream.AllBoards, "Tracker0", ""},
		{stream.AllBoards, "hand", ""},
		{stream.AllBoards, "head", `device=head known="Tracker0, board0, hand"`},
		{1, "board0", `device=board0 known="Tracker0, hand"`},
	} {
		_, logged := converse(c.board, hello(c.device))
		if !strings.Contains(logged, c.want) || c.want == "" && logged != "" {
			t.Errorf("asking for %s logged %q, want %q", c.device, logged, c.want)
		}
	}
	if _, logged := converse(0, bytes.Repeat(hello("head"), 100)); strings.Count(logged, "\n") != maxStrangers {
		t.Errorf("one client filled the log:\n%s", logged)
	}
}
