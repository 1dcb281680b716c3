package device

import (
	"strings"
	"testing"
)

func TestMiswrittenPaths(t *testing.T) {
	for _, c := range []struct{ system, path, want string }{
		{"linux", "ttyACM0", "/dev/ttyACM0"},
		{"linux", "dev/ttyUSB1", "/dev/ttyUSB1"},
		{"linux", "/dev/ttyacm0", "/dev/ttyACM0"},
		{"linux", "/dev/ACM12", "/dev/ttyACM12"},
		{"linux", "vrduino", "/dev/vrduino"},
		{"linux", "usb-Teensyduino_USB_Serial_1234560-if00", "/dev/serial/by-id/usb-Teensy"},
		{"linux", "COM3", "Windows name"},
		{"darwin", "cu.usbmodem1234", "/dev/cu.usbmodem1234"},
		{"windows", "/dev/ttyACM0", "COM3"},
		{"windows", "COM3", ""},
		{"linux", "/dev/ttyACM0", ""},
		{"linux", "./ttyACM0", ""},
		{"linux", "/tmp/bench/ttyACM0", ""},
		{"linux", "my-port", ""},
	} {
		if got := respell(c.path, c.system); !strings.Contains(got, c.want) || (got == "") != (c.want == "") {
			t.Errorf("%s on %s: advice %q, want %q", c.path, c.system, got, c.want)
		}
	}
}
