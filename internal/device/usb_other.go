//go:build !linux && !windows

package device

import (
	"context"
	"fmt"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// listTeensies asks macOS's ioreg, because the serial package's enumerator
// needs cgo there. Each USB device's properties come before its ports'.
func listTeensies() []Found {
	if modems, _ := filepath.Glob("/dev/cu.usbmodem*"); len(modems) == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	listing, err := exec.CommandContext(ctx, "/usr/sbin/ioreg", "-r", "-l", "-w0", "-c", "IOUSBHostDevice").Output()
	if err != nil {
		return nil
	}
	var found []Found
	last := map[string]string{}
	for line := range strings.Lines(string(listing)) {
		key, value, _ := strings.Cut(line, " = ")
		key, value = strings.Trim(key, ` |"`), strings.Trim(value, "\" \n")
		last[key] = value
		if key == "IOCalloutDevice" && isTeensy(asHex(last["idVendor"]), asHex(last["idProduct"])) {
			found = append(found, Found{Path: value, Serial: last["USB Serial Number"]})
		}
	}
	return found
}

func asHex(decimal string) string {
	n, _ := strconv.Atoi(decimal) // 0 matches no Teensy
	return fmt.Sprintf("%04x", n)
}
