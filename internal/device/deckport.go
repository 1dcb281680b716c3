package device

import (
	"errors"
	"time"

	"trackd/internal/device/deck"
)

const (
	deckBaud = 230400
	// A running receiver sends a sync frame twice a second.
	deckSilence = 700 * time.Millisecond
	// deckPause is the length of a break, and time for two bytes to leave a USB adapter.
	deckPause = 30 * time.Millisecond
)

// The bootloader's rate, which is lower in its first version, and its commands.
var (
	bootloaderBauds = [2]int{115200, 113200}
	wakeAndBoot     = []byte{0xBC, 0x00}
)

// OldGatewareAdvice says what to do about Counts.OldGateware.
const OldGatewareAdvice = "update the deck: flash a Crazyflie release with the deck on the drone, or write a " +
	"lighthouse-fpga release through the adapter with lighthouse-bootloader's uart_bootloader.py"

var errDeckUnnamed = &PortError{Path: "the Lighthouse deck", Kind: ErrNotSerial,
	Advice: "name its serial adapter with --port, such as /dev/ttyUSB0"}

// deckPort is a Lighthouse deck's port, read as text. A deck powers up in its
// bootloader, so whenever it is silent its receiver is started.
type deckPort struct {
	port
	baud       int
	translator deck.Translator
	openedAt   time.Time
	heardAt    time.Time
	boots      int
	text       []byte // translated and not yet read
}

func newDeckPort(opened port, baud int) *deckPort {
	return &deckPort{port: opened, baud: baud, openedAt: time.Now(), heardAt: time.Now()}
}

func (d *deckPort) Read(into []byte) (int, error) {
	for began := time.Now(); len(d.text) == 0 && time.Since(began) < IdleInterval; {
		n, err := d.port.Read(into)
		switch {
		case n > 0:
			d.heardAt = time.Now()
			d.text = d.translator.Translate(into[:n], d.heardAt.Sub(d.openedAt))
		case err != nil:
			return 0, err
		case time.Since(d.heardAt) > deckSilence:
			return 0, d.boot()
		default:
			d.text = d.translator.Flush()
		}
	}
	n := copy(into, d.text)
	d.text = d.text[n:]
	return n, nil
}

func (d *deckPort) boot() error {
	if err := d.SetBaud(bootloaderBauds[d.boots%len(bootloaderBauds)]); err != nil {
		return err
	}
	_ = d.Break(deckPause) // Some adapters cannot, and a bootloader that has just started needs none.
	_, err := d.Write(wakeAndBoot)
	time.Sleep(deckPause)
	d.boots, d.heardAt = d.boots+1, time.Now()
	return errors.Join(err, d.SetBaud(d.baud))
}
