package vrpn

import (
	"bytes"
	"encoding/hex"
	"errors"
	"io"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"trackd/internal/model/geom"
)

// The wanted bytes were captured from the reference server, version 07.38.
func TestMessagesMatchTheReferenceServer(t *testing.T) {
	early, late := time.Unix(0x6b271fe1, 0x602af*1000), time.Unix(0x6b271fe1, 0x602e1*1000)
	report := time.Unix(1700000000, 25e7)
	pose := geom.Pose{Position: geom.Vec{X: 0.25, Y: 0.5, Z: -1.5}, Rotation: geom.Quat{X: 0.1, Y: 0.7, Z: -0.1, W: 0.7}}
	for name, c := range map[string]struct {
		got  []byte
		want string
	}{
		"cookie": {[]byte(cookie), "7672706e 3a207665 722e2030 372e3338 20203000 00000000"},
		"sender": {appendDescription(nil, header{early, 1, senderDescription, 1}, allBoards),
			"00000025 6b271fe1 000602af 00000001 ffffffff 00000001  00000009 54726163 6b657230 00000000"},
		"type": {appendDescription(nil, header{early, 4, typeDescription, 6}, typeNames[typePose]), `
			00000032 6b271fe1 000602af 00000004 fffffffe 00000006  00000016 7672706e 5f547261 636b6572
			20506f73 5f517561 74000000 00000000`},
		"pong": {header{late, 1, 17, 20}.append(nil, 0), "00000018 6b271fe1 000602e1 00000001 00000011 00000014"},
		"pose": {appendPose(nil, header{report, 1, 4, 21}, 0, pose), `
			00000058 6553f100 0003d090 00000001 00000004 00000015  00000000 00000000 3fd00000 00000000
			3fe00000 00000000 bff80000 00000000 3fb99999 9999999a 3fe66666 66666666 bfb99999 9999999a
			3fe66666 66666666`},
		"velocity": {appendVelocity(nil, header{report, 1, 5, 22}, 0, geom.Vec{X: 1}, geom.Vec{}), `
			00000060 6553f100 0003d090 00000001 00000005 00000016  00000000 00000000 3ff00000 00000000
			00000000 00000000 00000000 00000000 00000000 00000000 00000000 00000000 00000000 00000000
			3ff00000 00000000 3f847ae1 47ae147b`},
	} {
		if got, want := hex.EncodeToString(c.got), strings.Join(strings.Fields(c.want), ""); got != want {
			t.Errorf("%s:\n got %s\nwant %s", name, got, want)
		}
	}
}

func TestParseCall(t *testing.T) {
	source := netip.MustParseAddr("::ffff:127.0.0.1")
	for datagram, want := range map[string]string{
		"127.0.0.1 40000\x00": "127.0.0.1:40000",
		"192.0.2.7 1024\x00":  "127.0.0.1:1024",
		"127.0.0.1 1023\x00":  "", "127.0.0.1 65536\x00": "", "127.0.0.1 -1\x00": "", "40000\x00": "", "": "",
	} {
		got, err := parseCall([]byte(datagram), source)
		if (err != nil) != (want == "") || (err == nil && got.String() != want) {
			t.Errorf("parseCall(%q) = %v, %v; want %q", datagram, got, err, want)
		}
	}
}

// hello is what a client of device says first. Its numbers are not ours.
func hello(device string) []byte {
	b := appendDescription(nil, header{sender: 0, kind: senderDescription}, "VRPN Control")
	b = appendDescription(b, header{sender: 5, kind: senderDescription}, device)
	b = appendDescription(b, header{sender: 9, kind: typeDescription}, pingName)
	b = append(header{sender: 4000, kind: -3}.append(b, 10), "127.0.0.1\x00______"...) // a UDP offer
	b = header{sender: 5, kind: 2}.append(b, 0)                                        // no ping
	return header{sender: 5, kind: 9}.append(b, 0)
}

func answerTo(input []byte) (output []byte, err error) {
	var written bytes.Buffer
	err = newSession(&Options{}, []string{"head"}, slog.New(slog.DiscardHandler)).answer(struct {
		io.Reader
		io.Writer
	}{bytes.NewReader(input), &written})
	return written.Bytes(), err
}

func TestRefusesWhatNoClientSends(t *testing.T) {
	for name, input := range map[string][]byte{
		"shorter than its header": header{}.append(nil, -1),
		"longer than any buffer":  header{}.append(nil, maxMessage),
		"empty description":       header{kind: typeDescription}.append(nil, 0),
		"endless name":            appendDescription(nil, header{kind: senderDescription}, strings.Repeat("x", maxName)),
	} {
		if _, err := answerTo(input); !errors.Is(err, errProtocol) {
			t.Errorf("%s: error = %v, want %v", name, err, errProtocol)
		}
	}
}

func FuzzClient(f *testing.F) {
	f.Add(hello(allBoards))
	f.Add(slices.Concat(hello("head"), hello("other")))
	f.Add([]byte("127.0.0.1 40000\x00"))
	source := netip.MustParseAddr("127.0.0.1")
	f.Fuzz(func(t *testing.T, input []byte) {
		if output, _ := answerTo(input); len(output) > 4*len(input) || len(output)%8 != 0 {
			t.Errorf("%d bytes drew an answer of %d", len(input), len(output))
		}
		if caller, err := parseCall(input, source); err == nil && (caller.Addr() != source || caller.Port() < 1024) {
			t.Errorf("would dial %v", caller)
		}
	})
}
