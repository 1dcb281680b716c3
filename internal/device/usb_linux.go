package device

import (
	"os"
	"path/filepath"
	"strings"
)

func listTeensies() []Found { return readSysfs("/sys") }

// readSysfs stands in for the serial package's enumerator, which opens every
// ttyS port and can hang on one. A tty's device is a USB interface, whose
// parent has the identity.
func readSysfs(root string) []Found {
	var found []Found
	ttys, _ := filepath.Glob(filepath.Join(root, "class/tty/ttyACM*")) // the pattern is well-formed
	for _, tty := range ttys {
		usbInterface, err := filepath.EvalSymlinks(filepath.Join(tty, "device"))
		if err != nil {
			continue
		}
		attribute := func(name string) string {
			text, _ := os.ReadFile(filepath.Join(filepath.Dir(usbInterface), name)) // a missing one is empty
			return strings.TrimSpace(string(text))
		}
		if isTeensy(attribute("idVendor"), attribute("idProduct")) {
			found = append(found, Found{Path: "/dev/" + filepath.Base(tty), Serial: attribute("serial")})
		}
	}
	return found
}
