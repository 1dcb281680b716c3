package clients

import (
	"encoding/json"
	"testing"
	"time"

	"trackd/internal/model/nav"
	"trackd/internal/testkit"
)

var daemonCases = map[string]func(*testing.T, starter){"follows the daemon through restarts": followsDaemon}

// message is a pose in the json format, which the test takes as the reference.
type message struct {
	motion
	Seq  uint64 `json:"seq"`
	View motion `json:"view"`
}

func followsDaemon(t *testing.T, start starter) {
	p := start(t, freeAddress(), "view:", "raw:")
	state := func(want nav.State) func([]sight) bool {
		return func(sights []sight) bool { return sights[0].state == want }
	}

	daemon := trackAndCompare(t, p)
	daemon.Stop()
	p.await("the daemon's last word", state(nav.Lost))

	// The clock has stood still, so only the new session can explain a lower seq.
	daemon = trackAndCompare(t, p)
	daemon.Kill()
	p.await("silence to count as lost", func(sights []sight) bool {
		p.now += time.Second
		return state(nav.Lost)(sights)
	})
}

// trackAndCompare starts a daemon, and holds the probe's objects against the
// same samples in the json format.
func trackAndCompare(t *testing.T, p *probe) *testkit.Daemon {
	reference := testkit.ListenUDP(t)
	daemon := testkit.Start(t, "--demo", "--send", "trackd://"+p.address+"?rate=20", "--send", "json://"+reference.Addr)
	var last uint64
	for compared := 0; compared < 10; {
		sights := p.await("a new tracked pose", func(sights []sight) bool {
			view, raw := sights[0], sights[1]
			return view.state == nav.Tracking && view.seq == raw.seq && view.seq > last
		})
		last = sights[0].seq
		var m message
		for m.Seq < last {
			if err := json.Unmarshal(reference.Next(), &m); err != nil {
				t.Fatal(err)
			}
		}
		if m.Seq == last { // unless a loaded machine dropped it
			p.checkMotion(t, sights[0], m.View)
			p.checkMotion(t, sights[1], m.motion)
			compared++
		}
	}
	return daemon
}
