package clients

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"
	"time"

	"trackd/internal/model/nav"
	"trackd/internal/testkit"
)

// probe runs a client as a game would, one frame at a time and on the test's
// clock.
//
// It listens on the UDP port PROBE_PORT and makes one object for each word of
// PROBE_FOLLOW: "view:" or "raw:", then a board's name or nothing. A line of
// input is the time in milliseconds, or "reopen" to take every object out of
// the scene and put it back. The probe then runs a frame, and prints a line for
// each object with the fields of a sight.
type probe struct {
	client
	t       *testing.T
	address string
	objects int
	now     time.Duration
	in      io.Writer
	out     *bufio.Reader
	log     testkit.Buffer
}

// sight is one object after a frame, in the engine's axes and units.
type sight struct {
	state       nav.State
	seq         uint64
	timeS       float64
	recenters   int
	orientation [4]float64 // of the object, which keeps it while the pose has none
	position    [3]float64 // the same

	velocity, angularVelocity, positionSigma, orientationSigma [3]float64
}

// starter starts a built probe on a loopback address.
type starter func(t *testing.T, address string, follow ...string) *probe

func (c client) prepare(t *testing.T) starter {
	command := c.build(t, gather(t, c.sources))
	return func(t *testing.T, address string, follow ...string) *probe {
		p := &probe{client: c, t: t, address: address, objects: len(follow), now: time.Minute}
		_, port, _ := net.SplitHostPort(address)
		cmd := exec.Command(command[0], command[1:]...)
		cmd.Env = append(os.Environ(), "LANG=en_US.UTF-8", "HOME="+t.TempDir(), "PROBE_PORT="+port,
			"PROBE_FOLLOW="+strings.Join(follow, " "))
		cmd.Stderr = &p.log
		if c.overTCP {
			p.startOverTCP(cmd)
		} else {
			p.in, p.out = must(cmd.StdinPipe()), bufio.NewReader(must(cmd.StdoutPipe()))
			p.start(cmd)
		}
		p.frame() // the port is open once it answers
		return p
	}
}

// must is for calls that fail only on a broken machine.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func (p *probe) start(cmd *exec.Cmd) {
	if err := cmd.Start(); err != nil {
		p.t.Fatal(err)
	}
	// A client that blocks would hang the test; this ends its output instead.
	overdue := time.AfterFunc(3*testkit.Patience, func() { _ = cmd.Process.Kill() })
	p.t.Cleanup(func() {
		overdue.Stop()
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
		// Godot carries on after an error in a script.
		if p.t.Failed() || strings.Contains(p.log.String(), "SCRIPT ERROR") {
			p.t.Errorf("the probe said:\n%s", p.log.String())
		}
	})
}

func (p *probe) startOverTCP(cmd *exec.Cmd) {
	listener := must(net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)}))
	defer func() { _ = listener.Close() }()
	cmd.Env = append(cmd.Env, "PROBE_CONTROL="+strconv.Itoa(listener.Addr().(*net.TCPAddr).Port))
	var conn net.Conn
	p.t.Cleanup(func() { // after the probe has ended
		if conn != nil {
			_ = conn.Close()
		}
	})
	p.start(cmd)
	_ = listener.SetDeadline(time.Now().Add(testkit.Patience))
	conn, err := listener.Accept()
	if err != nil {
		p.t.Fatal(err)
	}
	p.in, p.out = conn, bufio.NewReader(conn)
}

func (p *probe) frame() []sight { return p.command(p.now.Milliseconds()) }

func (p *probe) command(word any) []sight {
	p.t.Helper()
	fmt.Fprintln(p.in, word)
	sights := make([]sight, p.objects)
	for i := range sights {
		s := &sights[i]
		fields := []any{&s.state, &s.seq, &s.timeS, &s.recenters}
		for _, values := range [][]float64{
			s.orientation[:], s.position[:], s.velocity[:], s.angularVelocity[:], s.positionSigma[:], s.orientationSigma[:],
		} {
			for j := range values {
				fields = append(fields, &values[j])
			}
		}
		text, _ := p.out.ReadString('\n')
		if _, err := fmt.Sscan(text, fields...); err != nil {
			p.t.Fatalf("the probe answered %q: %v", text, err)
		}
	}
	return sights
}

// await runs frames, without moving the clock, until they show what is wanted.
func (p *probe) await(what string, wanted func([]sight) bool) (sights []sight) {
	p.t.Helper()
	testkit.Eventually(p.t, what, func() bool {
		sights = p.frame()
		return wanted(sights)
	})
	return sights
}

// holdPort takes a free UDP port on loopback.
func holdPort() *net.UDPConn {
	return must(net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}))
}

func freeAddress() string {
	conn := holdPort()
	defer func() { _ = conn.Close() }()
	return conn.LocalAddr().String()
}

func TestClients(t *testing.T) {
	for _, c := range clients {
		t.Run(c.name, func(t *testing.T) {
			start := c.prepare(t)
			for _, cases := range []map[string]func(*testing.T, starter){datagramCases, daemonCases} {
				for name, run := range cases {
					t.Run(name, func(t *testing.T) { run(t, start) })
				}
			}
		})
	}
}
