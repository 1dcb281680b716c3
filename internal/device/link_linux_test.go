package device

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/user"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"trackd/internal/testkit"
)

// watcher is an Owner that a test can wait on.
type watcher struct {
	t    *testing.T
	link *Link
	stop func()

	mu      sync.Mutex
	path    string // empty while disconnected
	text    string
	reasons []error
	idles   int
	key     byte // to send on connecting
}

func (w *watcher) with(f func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	f()
}

func (w *watcher) Connected(path string) {
	w.with(func() { w.path, w.text = path, "" })
	if w.key != 0 {
		if err := w.link.SendKey(w.key); err != nil {
			w.t.Error(err)
		}
	}
}

func (w *watcher) Received(chunk []byte, _ time.Time) { w.with(func() { w.text += string(chunk) }) }
func (w *watcher) Idle(time.Time)                     { w.with(func() { w.idles++ }) }
func (w *watcher) Disconnected(reason error) {
	w.with(func() { w.path, w.reasons = "", append(w.reasons, reason) })
}

func (w *watcher) await(what string, done func() bool) {
	w.t.Helper()
	testkit.Eventually(w.t, what, func() (ok bool) {
		w.with(func() { ok = done() })
		return ok
	})
}

func (w *watcher) awaitPath(path string) {
	w.t.Helper()
	w.await(fmt.Sprintf("the port to be %q", path), func() bool { return w.path == path })
}

func (w *watcher) awaitReason(want error) {
	w.t.Helper()
	w.await(want.Error(), func() bool { return len(w.reasons) > 0 && errors.Is(w.reasons[len(w.reasons)-1], want) })
}

func watch(t *testing.T, finder *Finder, path string, key byte) *watcher {
	ctx, cancel := context.WithCancel(t.Context())
	w, done := &watcher{t: t, key: key}, make(chan error, 1)
	w.link = finder.Link(Port{Path: path}, w)
	go func() { done <- w.link.Run(ctx) }()
	w.stop = sync.OnceFunc(func() {
		cancel()
		if err := <-done; err != nil {
			t.Errorf("Run = %v, want nil", err)
		}
	})
	t.Cleanup(w.stop)
	return w
}

// usb is a bus whose Teensies a test plugs in.
type usb struct {
	mu     sync.Mutex
	boards []Found
}

func (u *usb) set(boards ...Found) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.boards = boards
}

func (u *usb) finder() *Finder {
	f := NewFinder()
	f.list = func() []Found {
		u.mu.Lock()
		defer u.mu.Unlock()
		return slices.Clone(u.boards)
	}
	return f
}

func openDescriptors(t *testing.T) int {
	entries, err := os.ReadDir("/proc/self/fd")
	if err != nil {
		t.Fatal(err)
	}
	return len(entries)
}

func TestLinkFollowsReplugsAndLeaksNothing(t *testing.T) {
	board := testkit.NewTerminal(t)
	board.Unplug()
	w := watch(t, new(usb).finder(), board.Path, 0)
	w.awaitReason(ErrAbsent)
	descriptors, goroutines := openDescriptors(t), runtime.NumGoroutine()
	for i := range 10 {
		board.Plug()
		w.awaitPath(board.Path)
		line := fmt.Sprintf("line %d\r\n", i)
		board.Send([]byte(line))
		w.await("the line, unchanged", func() bool { return w.text == line })
		board.Unplug()
		w.awaitPath("")
	}
	w.awaitReason(ErrAbsent)
	testkit.Eventually(t, "descriptors and goroutines to be as before", func() bool {
		return openDescriptors(t) <= descriptors && runtime.NumGoroutine() <= goroutines
	})
	if heard := board.Heard(); heard != "" {
		t.Errorf("the board was sent %q unasked", heard)
	}
}

func TestASilentBoardStaysConnected(t *testing.T) {
	board := testkit.NewTerminal(t)
	w := watch(t, new(usb).finder(), board.Path, '2')
	w.await("three idle calls", func() bool { return w.idles >= 3 })
	testkit.Eventually(t, "the key", func() bool { return board.Heard() == "2" })
	w.stop()
	if len(w.reasons) > 0 {
		t.Errorf("disconnected for %v; want neither silence nor shutdown to count", w.reasons)
	}
}

func TestABusyPortIsWaitedFor(t *testing.T) {
	board := testkit.NewTerminal(t)
	first := watch(t, new(usb).finder(), board.Path, 0)
	first.awaitPath(board.Path)
	second := watch(t, new(usb).finder(), board.Path, 0)
	second.awaitReason(ErrBusy)
	second.await("some retries", func() bool { return second.idles >= 2 })
	first.stop()
	second.awaitPath(board.Path)
	second.stop()
	if len(second.reasons) != 1 {
		t.Errorf("reasons %v, want one said once", second.reasons)
	}
}

func TestWhatWaitingCannotMendEndsTheLink(t *testing.T) {
	for name, path := range map[string]string{"a file": testkit.WriteFile(t, "ticks.csv", nil),
		"a directory": t.TempDir()} {
		if err := NewFinder().Link(Port{Path: path}, &watcher{t: t}).
			Run(t.Context()); !errors.Is(err, ErrNotSerial) ||
			!strings.Contains(err.Error(), path) {
			t.Errorf("%s: Run = %v, want %v with the path", name, err, ErrNotSerial)
		}
	}
	if err := NewFinder().Link(Port{Path: "ttyACM0"}, &watcher{t: t}).
		Run(t.Context()); !errors.Is(err, ErrNotSerial) ||
		!strings.Contains(err.Error(), "/dev/ttyACM0") {
		t.Errorf("a bare name: Run = %v, want the full path advised", err)
	}
}

func TestARefusalIsAdvisedByItsCause(t *testing.T) {
	for name, c := range map[string]struct {
		refusal      error
		notify, want string
	}{
		"a user outside the group":    {syscall.EACCES, "", "usermod -aG " + portGroup("/dev/ttyUSB0")},
		"a service outside the group": {syscall.EACCES, "/run/systemd/notify", "SupplementaryGroups="},
		"a device policy":             {syscall.EPERM, "/run/systemd/notify", "DeviceAllow=/dev/ttyUSB0 rw"},
	} {
		t.Setenv("NOTIFY_SOCKET", c.notify)
		if err := explain(
			"/dev/ttyUSB0",
			c.refusal,
		); !errors.Is(err, ErrPermission) ||
			!strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: explained as %v, want %q", name, err, c.want)
		}
	}
}

func TestTheAdviceNamesThePortsOwnGroup(t *testing.T) {
	uucp, err := user.LookupGroup("uucp")
	if err != nil {
		t.Skip("this test needs a group named uucp")
	}
	path := testkit.WriteFile(t, "ttyUSB0", nil)
	if gid, _ := strconv.Atoi(uucp.Gid); errors.Join(os.Chown(path, -1, gid), os.Chmod(path, 0o660)) != nil {
		t.Skip("this test needs the right to give a file to another group")
	}
	if got := portGroup(path); got != "uucp" {
		t.Errorf("the group is %q, want uucp", got)
	}
}

func TestThePortGetsItsRate(t *testing.T) {
	for asked, want := range map[int]int{0: DefaultBaud, 1_000_000: 1_000_000, 250_000: 250_000} {
		board := testkit.NewTerminal(t)
		opened, _, err := openPort(board.Path, Port{Baud: asked}.baud())
		if err != nil {
			t.Fatal(err)
		}
		if err := errors.Join(opened.(*tty).setTimeout(IdleInterval), opened.Close()); err != nil || board.Baud() != want {
			t.Errorf("asked for %d baud, got %d and %v; want %d", asked, board.Baud(), err, want)
		}
	}
}

func TestAnEchoingPortIsNoticedAndSilenced(t *testing.T) {
	board := testkit.NewTerminal(t)
	board.Stty("sane")
	for _, want := range []bool{true, false} {
		opened, echoed, err := openPort(board.Path, DefaultBaud)
		if err != nil || echoed != want {
			t.Fatalf("echoed = %v (%v), want %v", echoed, err, want)
		}
		_ = opened.Close()
	}
}

func TestUdevsSttyDoesNotHangARead(t *testing.T) {
	board := testkit.NewTerminal(t)
	opened, _, err := openPort(board.Path, DefaultBaud)
	if err != nil {
		t.Fatal(err)
	}
	defer opened.Close()
	board.Stty("raw", "-echo")
	for _, settlesIn := range []time.Duration{time.Hour, -time.Hour} {
		opened.(*tty).settlesAt = time.Now().Add(settlesIn)
		unhang := time.AfterFunc(testkit.Patience, func() { _, _ = board.Write([]byte("x")) })
		if n, err := opened.Read(make([]byte, 1)); !unhang.Stop() || n != 0 || err != nil {
			t.Errorf("settling in %v: Read = %d, %v; want a timeout", settlesIn, n, err)
		}
	}
}

func TestBoardsThatSwapNamesKeepTheirLinks(t *testing.T) {
	a, b, bus := testkit.NewTerminal(t), testkit.NewTerminal(t), new(usb)
	bus.set(Found{a.Path, "head"}, Found{b.Path, "hand"})
	finder := bus.finder()
	head := watch(t, finder, a.Path, 0)
	head.awaitPath(a.Path)
	hand := watch(t, finder, "", 0)
	hand.awaitPath(b.Path)

	a.Unplug()
	b.Unplug()
	head.awaitReason(ErrAbsent)
	hand.awaitReason(ErrAbsent)
	bus.set(Found{a.Path, "hand"})
	a.Plug()
	hand.awaitPath(a.Path)
	bus.set(Found{a.Path, "hand"}, Found{b.Path, "head"})
	b.Plug()
	head.awaitPath(b.Path)
}

func TestAPortWorksWithHighDescriptorsAndIsNotInherited(t *testing.T) {
	board := testkit.NewTerminal(t)
	for range 1100 {
		file, err := os.Open(os.DevNull)
		if err != nil {
			t.Skipf("this test needs 1100 open files: %v", err)
		}
		t.Cleanup(func() { _ = file.Close() })
	}
	opened, _, err := openPort(board.Path, DefaultBaud)
	if err != nil {
		t.Fatal(err)
	}
	defer opened.Close()
	board.Send([]byte("x"))
	buffer := make([]byte, 8)
	testkit.Eventually(t, "a byte", func() bool {
		n, err := opened.Read(buffer)
		return n == 1 && err == nil
	})
	fd := opened.(*tty).fd
	if flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFD, 0); fd < 1024 || flags&unix.FD_CLOEXEC == 0 {
		t.Errorf("descriptor %d has flags %#x (%v), want a high one that closes on exec", fd, flags, err)
	}
}

func TestSysfsListsOnlyTeensies(t *testing.T) {
	root := t.TempDir()
	for name, identity := range map[string][3]string{
		"ttyACM0": {"2341", "0043", "arduino"},
		"ttyACM1": {"16c0", "0483", "4242"},
		"ttyACM2": {"16c0", "05dc", "another maker's"},
		"ttyS0":   {"16c0", "0483", "no USB port"},
	} {
		usbDevice, class := filepath.Join(root, "devices", name), filepath.Join(root, "class/tty", name)
		err := errors.Join(
			os.MkdirAll(usbDevice+"/1.0", 0o750),
			os.MkdirAll(class, 0o750),
			os.Symlink(usbDevice+"/1.0", class+"/device"),
		)
		for i, attribute := range []string{"idVendor", "idProduct", "serial"} {
			err = errors.Join(err, os.WriteFile(filepath.Join(usbDevice, attribute), []byte(identity[i]+"\n"), 0o600))
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if got, want := readSysfs(root), []Found{{"/dev/ttyACM1", "4242"}}; !slices.Equal(got, want) {
		t.Errorf("found %v, want %v", got, want)
	}
}

func TestAnAdapterIsAskedForLowLatency(t *testing.T) {
	driver := serialInfo{flags: 0x40}
	askLowLatency(func(request uintptr, info *serialInfo) bool {
		if request == unix.TIOCGSERIAL {
			*info = driver
		} else {
			driver = *info
		}
		return true
	})
	if driver.flags != 0x2040 {
		t.Errorf("flags = %#x, want ASYNC_LOW_LATENCY added", driver.flags)
	}
}

// A link to a directory stands for a port that udev has yet to set up: root is refused it too.
func TestAPortThatIsBeingSetUpIsNoFault(t *testing.T) {
	path, port := filepath.Join(t.TempDir(), "ttyACM0"), testkit.NewTerminal(t)
	unready := t.TempDir()
	point := func(target string) {
		testkit.Must(t, errors.Join(os.Symlink(target, path+".new"), os.Rename(path+".new", path)))
	}
	w := watch(t, NewFinder(), path, 0)
	w.awaitReason(ErrAbsent)
	var idles int
	w.with(func() { idles = w.idles })
	point(unready)
	began := time.Now()
	w.await("a try", func() bool { return w.idles > idles+1 })
	point(port.Path)
	triedIn := time.Since(began)
	w.awaitPath(path)
	w.with(func() {
		if len(w.reasons) != 1 && triedIn < plugInTime/2 { // unless this machine was too slow to tell
			t.Errorf("the reasons were %v, want only the absence", w.reasons)
		}
	})

	point(unready)
	port.Unplug()
	w.awaitReason(ErrNotSerial) // one that lasts is reported
}
