package main

import (
	"fmt"
	"slices"
	"strings"

	"trackd/internal/doctor"
	"trackd/internal/doctor/checkup"
)

// part is a set of things that a user may be sent to mend.
type part uint

const (
	wire part = 1 << iota
	imu
	mount // what shakes the board
	diodes
	sight // something stands between the board and a station
	station
	stationPose
	otherLight
	surfaces
)

// accused holds the part that each finding blames. It is enough that one of several is at fault.
var accused = map[doctor.Fault]part{
	doctor.PoorFit: 0, doctor.OftenLost: 0,

	doctor.Silent: wire, doctor.LostLines: wire,
	doctor.NoIMU: imu, doctor.StuckIMU: imu, doctor.IMUScale: imu, doctor.GyroBias: imu, doctor.IMUAxes: imu,
	doctor.IMUContradicts: imu, doctor.GyroScale: imu, doctor.Clipping: imu, doctor.AccelBias: imu,
	doctor.Vibration: mount,
	doctor.DeadDiode: diodes, doctor.BadDiode: diodes, doctor.Polarity: diodes, doctor.DiodeOrder: diodes,
	doctor.CoveredDiode: sight, doctor.TooFewDiodes: sight, doctor.NoLight: sight | station,
	doctor.StationMode: station, doctor.MissingAxis: station, doctor.FrozenAxis: station, doctor.UnsteadyStation: station,
	doctor.NoisyLight: station | diodes, doctor.ForeignStation: otherLight, doctor.ForeignLight: otherLight,
	doctor.Reflections: surfaces, movedNotice: stationPose,
}

// movedNotice stands for the tracker's notices about a station's pose, which the doctor prints.
const movedNotice doctor.Fault = "moved"

// cause is the truth about a fault: its parts, and the findings that name it.
// One with no names leaves nothing to mend, and may pass in silence.
type cause struct {
	parts part
	names []doctor.Fault
}

func causedBy(parts part, names ...doctor.Fault) cause { return cause{parts, names} }

var causes = map[string]cause{
	"neighbour":        causedBy(otherLight|surfaces, doctor.ForeignStation), // Its lasers add stray hits.
	"strobe":           causedBy(otherLight, doctor.ForeignLight),
	"echo":             causedBy(surfaces, doctor.Reflections),
	"inverted":         causedBy(diodes|sight, doctor.Polarity),
	"imu-zeros":        causedBy(imu, doctor.StuckIMU),
	"imu-frozen":       causedBy(imu, doctor.StuckIMU),
	"dead-gyro":        causedBy(imu, doctor.StuckIMU),
	"dead-accel":       causedBy(imu, doctor.StuckIMU),
	"late-imu":         causedBy(imu),
	"dead-rotor":       causedBy(station, doctor.MissingAxis),
	"frozen-axis":      causedBy(station, doctor.FrozenAxis),
	"unsteady-station": causedBy(station, doctor.UnsteadyStation),
	"stray-sweeps":     causedBy(station),
	"displaced-diode":  causedBy(diodes, doctor.BadDiode),
	"noisy-diode":      causedBy(diodes, doctor.BadDiode, doctor.NoisyLight),
	"absent":           causedBy(station | sight),
	"suspend":          causedBy(wire),
	"retilted":         causedBy(stationPose, movedNotice),
	"upside-down":      causedBy(stationPose, movedNotice),
	"swapped":          causedBy(stationPose, movedNotice),
	"second-alone":     causedBy(stationPose, movedNotice),
	"exchanged":        causedBy(stationPose),
	"propellers":       causedBy(mount, doctor.Vibration),
	"glossy":           causedBy(surfaces, doctor.Reflections),
	"mirror-blocked":   causedBy(surfaces|sight, doctor.Reflections),
	"wobble":           causedBy(station, doctor.UnsteadyStation),
	"bad-station":      causedBy(station, doctor.UnsteadyStation),
	"clipping":         causedBy(imu, doctor.Clipping),
	"accel-bias":       causedBy(imu, doctor.AccelBias, doctor.IMUContradicts, doctor.IMUScale),
	"gyro-scale":       causedBy(imu, doctor.IMUContradicts, doctor.GyroScale),
	"power-cycle":      causedBy(station | sight),
	"crossed":          causedBy(diodes, doctor.DiodeOrder),
	"stalls":           causedBy(wire, doctor.LostLines),
}

// verdict is what the doctor and the log said of a trial, and how right that was.
type verdict struct {
	// said holds the doctor's findings and the log's warnings, but for those that the scene's view explains.
	said                []string
	toName, named       []string // of its faults
	blamed, blamedInLog bool     // a sound part was accused
}

func judgeVerdict(t *trial, result *checkup.Result, notices []string) (v verdict) {
	var guilty part
	for _, fault := range t.faults {
		guilty |= causes[fault].parts
	}
	var heard []doctor.Fault
	for _, f := range findingsOf(result) {
		heard = append(heard, f)
		if parts, known := accused[f]; !t.explains(parts) {
			v.said = append(v.said, string(f))
			v.blamed = v.blamed || !known || parts != 0 && parts&guilty == 0
		}
	}
	for _, text := range notices {
		gist, _, _ := strings.Cut(text, ";")
		parts := accusedByNotice(gist)
		if parts == stationPose {
			heard = append(heard, movedNotice)
		}
		v.said, v.blamedInLog = append(v.said, fmt.Sprintf("%q", gist)), v.blamedInLog || parts&guilty == 0
	}
	for _, fault := range t.faults {
		names := causes[fault].names
		if names != nil {
			v.toName = append(v.toName, fault)
		}
		if slices.ContainsFunc(heard, func(f doctor.Fault) bool { return slices.Contains(names, f) }) {
			v.named = append(v.named, fault)
		}
	}
	return v
}

// findingsOf lists what the doctor printed, whether it was of the whole run or of a part.
func findingsOf(result *checkup.Result) (faults []doctor.Fault) {
	for _, f := range result.Findings {
		faults = append(faults, f.Fault)
	}
	for _, e := range result.Episodes {
		faults = append(faults, e.Fault)
	}
	return faults
}

// explains reports whether those parts are truly amiss in the scene although nothing is broken.
func (t *trial) explains(parts part) bool {
	return parts&sight != 0 && t.scene.LeavesView() || parts == surfaces && t.scene.Light.Reflections > 0
}

// accusedByNotice reads the subject of one of the tracker's warnings.
func accusedByNotice(text string) part {
	switch {
	case strings.HasPrefix(text, "the gyro"), strings.HasPrefix(text, "the accelerometer"):
		return imu | mount
	case strings.HasPrefix(text, "diode"):
		return diodes
	case strings.Contains(text, " sweep "):
		return station
	default:
		return stationPose
	}
}
