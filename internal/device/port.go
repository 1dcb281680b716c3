package device

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"sync"

	"trackd/internal/model/board"
)

// Rates in baud. A Teensy on USB ignores the rate; a UART must match the board's.
const (
	DefaultBaud = 115200
	// Opening a port at 1200 baud starts the bootloader of many Arduinos, and at 134 a Teensy's.
	minBaud, maxBaud     = 2400, 12_000_000
	teensyBootloaderBaud = 134
)

// Port says where a board is, and how to open it.
type Port struct {
	Path string // empty for any Teensy
	Baud int    // 0 for the profile's
	// Profile is the one that the user chose, if any.
	Profile string
	// Borrow, if set, is tried on a port that refuses to open, since another program
	// may lend its lines. It plays them to the owner to their end, or reports false.
	Borrow func(ctx context.Context, path string, owner Owner) bool
}

// profileBauds holds the profiles whose boards do not run at DefaultBaud.
var profileBauds = map[string]int{board.Deck: deckBaud}

func (p Port) baud() int { return cmp.Or(p.Baud, profileBauds[p.Profile], DefaultBaud) }

// CheckBaud refuses a rate that is harmful, or that no board uses.
func CheckBaud(baud int) error {
	const usual = "such as 115200, or 1000000 for raw pulses on a UART"
	switch {
	case baud == teensyBootloaderBaud:
		return fmt.Errorf("%d starts a Teensy's bootloader, which stops the sketch: use another rate, %s", baud, usual)
	case baud < minBaud || baud > maxBaud:
		return fmt.Errorf("%d is out of range: use %d to %d, %s", baud, minBaud, maxBaud, usual)
	default:
		return nil
	}
}

// CheckPath refuses a path that is missing because it is miswritten, so that no
// board will ever turn up there. The error wraps ErrNotSerial.
func CheckPath(path string) error {
	if _, err := os.Lstat(path); err == nil {
		return nil
	}
	if advice := respell(path, runtime.GOOS); advice != "" {
		return &PortError{Path: path, Kind: ErrNotSerial, Advice: advice}
	}
	return nil
}

// lazily compiles a pattern when it is first needed, and not at each start or each retry.
func lazily(pattern string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(pattern) })
}

var (
	windowsPort = lazily(`(?i)^COM\d+:?$`)
	linuxPort   = lazily(`(?i)^(?:/?dev/|/)?(?:tty(ACM|USB|AMA|S)|(ACM|USB))(\d+)$`)
	// namedPort matches udev's links and macOS's ports, without their directory.
	namedPort = lazily(`^(?:dev/[^/].*|serial/by-.*|vrduino(?:-\d+)?|(?:cu|tty)\.usb[\w-]+)$`)
)

// respell returns how to write a path that cannot be a port on that system, or "".
func respell(path, system string) (advice string) {
	meant, linux := path, linuxPort().FindStringSubmatch(path)
	switch {
	case system == "windows":
		if linux != nil || strings.HasPrefix(path, "/dev/") {
			return "ports on Windows have names such as COM3; or leave out --port to have a Teensy found"
		}
	case windowsPort().MatchString(path):
		return "that is a Windows name: give a path under /dev, or leave out --port to have a Teensy found"
	case linux != nil:
		meant = "/dev/tty" + strings.ToUpper(linux[1]+linux[2]) + linux[3]
	case namedPort().MatchString(path):
		meant = filepath.Join("/dev", strings.TrimPrefix(path, "dev/"))
	case strings.HasPrefix(path, "usb-") && strings.Contains(path, "-if0"):
		meant = "/dev/serial/by-id/" + path
	}
	if meant == path {
		return ""
	}
	return "write it in full, as " + meant
}

// Resolve follows the links that udev makes, if the device is there.
func Resolve(path string) string {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target
	}
	return path
}
