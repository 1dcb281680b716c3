package e2e

import (
	"bytes"
	"cmp"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"net"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"trackd/internal/sim"
	"trackd/internal/store/calibration"
	"trackd/internal/testkit"
)

func TestUnplugsLeakNothing(t *testing.T) {
	t.Parallel() // it mostly waits for the daemon to look for its port again
	unplugs := 200
	if testing.Short() {
		unplugs = 20
	}
	random := rand.New(rand.NewPCG(1, 1))
	path := filepath.Join(t.TempDir(), "run.trk")
	d, port := startOnTerminal(t, "--record", path)
	var latest time.Duration
	var goroutines, descriptors float64
	for round := range unplugs + 1 {
		scene := seated(time.Second) // so tracking must be back within that
		scene.Wire.StartTick = random.Uint32()
		garbage := make([]byte, random.IntN(512))
		for i := range garbage {
			garbage[i] = byte(random.Uint32())
		}
		port.Send(fmt.Appendf(garbage, "\n%sIM 31", text(t, scene)))
		pose := d.Poses.WaitState("tracking")
		if streamTime(pose) <= latest {
			t.Fatalf("after unplug %d time ran back from %v to %v", round, latest, streamTime(pose))
		}
		if round == 0 {
			goroutines, descriptors = d.Metric("go_goroutines"), d.Metric("process_open_fds")
		}
		if round < unplugs {
			port.Unplug()
			testkit.Eventually(t, "the unplug", func() bool { return d.Metric("trackd_board_connected") == 0 })
			d.Poses.Skip()
			latest = streamTime(d.Poses.WaitState("lost"))
			port.Plug()
		}
	}
	waitMetric(t, d, float64(unplugs), "trackd_reconnects_total")
	testkit.Eventually(t, "goroutines and descriptors to be as few as at first", func() bool {
		return d.Metric("go_goroutines") <= goroutines && d.Metric("process_open_fds") <= descriptors
	})
	d.Stop()
	if lines := strings.Count(d.Log(), "\n"); lines > 120 {
		t.Errorf("the log has %d lines, want its rate limited", lines)
	}
	if got := bytes.Count(testkit.ReadFile(t, path), []byte("port reopened")); got != unplugs {
		t.Errorf("the recording marks %d replugs, want %d", got, unplugs)
	}
}

func TestASilentBoardIsLostAndComesBack(t *testing.T) {
	t.Parallel()
	scene := seated(12 * time.Second)
	lines := bytes.SplitAfter(text(t, scene), []byte("\n"))
	d, port := startOnTerminal(t)
	port.Send(bytes.Join(lines[:len(lines)/4], nil))
	d.Poses.WaitState("tracking")
	for range 4 {
		d.Poses.WaitState("lost")
	}
	d.WaitLog("fault=silent")
	port.Send(bytes.Join(lines[len(lines)/2:], nil))
	trackingAfter(d, scene.Start()+7*time.Second)
	if got := d.Metric("trackd_reconnects_total"); got != 0 {
		t.Errorf("the port was reopened %v times, want it kept", got)
	}
}

// Each fault strikes early in a run whose second half must be right again.
func TestBadDataPassesByItself(t *testing.T) {
	// during edits the lines of that tag from about 3 to 3.5 s into a run.
	during := func(tag string, edit func(fields []string) string) func(int, string) string {
		return func(number int, line string) string {
			if fields := strings.Fields(line); number >= 6000 && number < 7000 && fields[0] == tag {
				return edit(fields)
			}
			return line
		}
	}
	readings := func(values string) func(int, string) string {
		return during("IM", func(fields []string) string { return "IM " + fields[1] + " " + values + "\n" })
	}
	scene := seated(16 * time.Second)
	scene.Wire.Checksums = false
	clean := text(t, scene)
	for name, edit := range map[string]func(int, string) string{
		"an IMU gap": during("IM", func([]string) string { return "" }),
		"a saturated gyro": during("IM", func(f []string) string {
			return "IM " + f[1] + " 2000000 " + strings.Join(f[3:], " ") + "\n"
		}),
		"a saturated accelerometer": during("IM", func(f []string) string { return strings.Join(f[:7], " ") + " -156900\n" }),
		"both saturated":            readings("2000000 -2000000 2000000 156900 156900 -156900"),
		"NaN and infinity":          readings("nan inf -inf NaN 1e999 0"),
		"absurd readings":           readings("9000000000000 1 1 1 1 -9000000000000"),
		"absurd pulses":             during("PU", func(f []string) string { return "PU " + f[1] + " 77 4000000000\n" }),
		"absurd ticks": during("IM", func(fields []string) string {
			return fmt.Sprintf("%s\nIM %d 0 0 0 0 0 0\n", strings.Join(fields, " "), crc32.ChecksumIEEE([]byte(fields[1])))
		}),
		"an endless line": func(number int, line string) string {
			if number == 6000 {
				return strings.Repeat("9", 8<<20) + line
			}
			return line
		},
	} {
		t.Run(name, func(t *testing.T) {
			d, port := startOnTerminal(t)
			port.Send(editLines(clean, edit))
			trackingAfter(d, scene.Start()+scene.Duration*9/10)
			var poses []testkit.Pose
			for _, message := range d.Poses.All() {
				poses = append(poses, testkit.ParsePose(t, message))
			}
			if got := errorMM(t, tum(poses), scene); got > 10 || strings.Contains(d.Log(), "internal fault") {
				t.Errorf("the second half is %.1f mm from the truth, want at most 10 and no panic", got)
			}
		})
	}
}

// The daemon stamps lines by the monotonic clock, so a step can only reach it
// through the stamps of a recording that something else made.
func TestAStepInTheHostsClock(t *testing.T) {
	scene := sim.StockSketch(1)
	scene.Duration, scene.Wire.Stamped = 10*time.Second, true // It is tracking for the 8 s that it moves.
	clean := text(t, scene)
	want := count(replayed(t, testkit.WriteFile(t, "clean.trk", clean)), "tracking")
	for _, stepS := range []float64{-3600, 3600} {
		stepped := editLines(clean, func(_ int, line string) string {
			var at float64
			if _, err := fmt.Sscanf(line, "@%f", &at); err != nil {
				return line
			}
			if at > 4 {
				at += stepS
			}
			return fmt.Sprintf("@%.6f%s", 1e4+at, line[strings.IndexByte(line, ' '):])
		})
		poses := replayed(t, testkit.WriteFile(t, "stepped.trk", stepped))
		inOrder := slices.IsSortedFunc(poses, func(a, b testkit.Pose) int { return cmp.Compare(a.T, b.T) })
		if got := count(poses, "tracking"); got < want*95/100 || !inOrder {
			t.Errorf("a step of %v s: %d poses, in order %v, want about %d in order", stepS, got, inOrder, want)
		}
	}
}

func TestAConsumerMayComeLate(t *testing.T) {
	late, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	address := late.LocalAddr().String()
	_ = late.Close()
	present := testkit.ListenUDP(t)
	d := testkit.Start(t, "--demo", "--send", "trackd://"+address, "--send", "json://"+present.Addr)
	waitMetric(t, d, 500, "trackd_poses_total")
	present.WaitState("tracking")

	if late, err = net.ListenPacket("udp", address); err != nil {
		t.Fatal(err)
	}
	defer late.Close()
	datagram := make([]byte, 2048)
	_ = late.SetReadDeadline(time.Now().Add(testkit.Patience))
	if n, _, err := late.ReadFrom(datagram); err != nil || !bytes.HasPrefix(datagram[:n], []byte("TRKD")) {
		t.Errorf("the late consumer got %q, %v, want a native datagram", datagram[:n], err)
	}
}

func TestTrackingOutlastsAFullDisk(t *testing.T) {
	port, poses, path := testkit.NewTerminal(t), testkit.ListenUDP(t), filepath.Join(t.TempDir(), "run.trk")
	cmd := testkit.Command(t, "--port", port.Path, "--record", path, "--listen", "127.0.0.1:0",
		"--send", "json://"+poses.Addr)
	// A limit on the size of files fails a write in the middle, as a full disk does.
	d := testkit.StartCommand(t, limited(t, "-f 200", cmd))
	stop := play(t, port, seated(0))
	d.WaitLog("recording failed; tracking goes on")
	waitMetric(t, d, 1, "trackd_recording_failed")
	poses.Skip()
	poses.WaitState("tracking")
	stop()
	d.Stop()
	if got := count(replayed(t, path), "tracking"); got < 500 {
		t.Errorf("the recording has %d poses, want those up to the cut", got)
	}
}

func TestAKillLeavesFilesThatOpen(t *testing.T) {
	state, recordings := t.TempDir(), t.TempDir()
	stream := text(t, seated(10*time.Second))
	whole := succeed(t, "replay", testkit.WriteFile(t, "sent.trk", stream)).Stdout
	for _, name := range []string{"run.trk", "run.trk.gz"} {
		path := filepath.Join(recordings, name)
		d, port := startOnTerminal(t, "--record", path, "--state-dir", state)
		port.Send(stream[:len(stream)*4/5])
		testkit.Eventually(t, "the state and the recording to be written", func() bool {
			_, err := calibration.Format.Load(filepath.Join(state, "stations.toml"))
			return err == nil && len(testkit.Run(t, "replay", path).Stdout) > len(whole)/2
		})
		port.Send(stream[len(stream)*4/5:])
		d.Kill()
		if got := succeed(t, "replay", path).Stdout; len(got) < len(whole)/2 || !strings.HasPrefix(whole, got) {
			t.Errorf("%s gives %d bytes of poses, want the first half or more of the whole run's", name, len(got))
		}
		if _, err := calibration.Format.Load(filepath.Join(state, "stations.toml")); err != nil {
			t.Error(err)
		}
	}
}
