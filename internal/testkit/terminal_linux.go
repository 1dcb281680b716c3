package testkit

import (
	"os/exec"

	"golang.org/x/sys/unix"
)

// Baud returns the rate that the port was last set to.
func (t *Terminal) Baud() int {
	t.tb.Helper()
	settings, err := unix.IoctlGetTermios(int(t.port.Fd()), unix.TCGETS2)
	Must(t.tb, err)
	return int(settings.Ospeed)
}

// Stty changes the port's settings from outside, even while a program holds it.
func (t *Terminal) Stty(settings ...string) {
	t.tb.Helper()
	stty := exec.Command(Tool(t.tb, "stty"), settings...)
	stty.Stdin = t.port
	if said, err := stty.CombinedOutput(); err != nil {
		t.tb.Fatalf("stty %v: %v: %s", settings, err, said)
	}
}
