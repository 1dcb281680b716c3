package decode

import (
	"trackd/internal/device"
	"trackd/internal/model/lighthouse"
)

// Counts is what a Decoder has seen. No count ever falls.
type Counts struct {
	Drops device.Drops

	IMUSamples uint64
	Attitudes  uint64
	Sweeps     [lighthouse.MaxStations]uint64 // repeats aside

	// From PU lines.
	Pulses     uint64
	Flashes    [lighthouse.MaxStations]uint64
	InfoBlocks uint64 // heard with a correct CRC, or read from OX lines
	// Flashes of a station that is not ours, and of something that is no station.
	ForeignFlashes, LampFlashes uint64
	LongPulses                  uint64 // of over 1 ms, as the gaps between real ones are

	// From L2 lines, by channel - 1: hits of a station for which there was no
	// place, and of a second station on one channel.
	SpareHits, SharedHits [lighthouse.Channels]uint64

	// From the stock firmware.
	Frames         uint64 // PD lines, TK lines and table rows
	HitCountLines  uint64 // NP lines
	WithheldFrames uint64 // NP lines that no frame followed
	// How many NP lines gave a diode no hit, or several, on either axis.
	Occluded, Reflected [stockDiodes]uint64

	Signs
}

// Signs describes the stream as it is now, for those who explain why there is
// no pose.
type Signs struct {
	// UnknownProfile is the board's name in its HI line, if no profile has it.
	// It is the device's own text.
	UnknownProfile string
	// NoFlashes says that pulses keep coming with no sync flashes among them,
	// as they do from a Lighthouse 2.0 station.
	NoFlashes bool
	// FlashBiasTicks is how much too long each station's flashes read, at 48 MHz.
	// Several hundred means that the board is very close to it.
	FlashBiasTicks [lighthouse.MaxStations]int

	// BuiltInRecording says that the sketch plays its own frames, not the
	// diodes'. Its QC lines are then held back.
	BuiltInRecording bool
	// OnlyAttitude says that QC lines keep coming with no optical line among them.
	OnlyAttitude bool
	// OrientationSketch says that the sketch is the one that reads no light.
	OrientationSketch bool
	Edition2017       bool
	// StationMode is that of the last BS line (0 A, 1 B, 2 C), if HasStationMode.
	StationMode    int
	HasStationMode bool
}

// Counts returns what has been seen so far.
func (d *Decoder) Counts() Counts {
	counts := d.counts
	counts.UnknownProfile = d.description.unknownProfile
	return counts
}
