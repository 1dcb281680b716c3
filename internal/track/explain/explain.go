// Package explain puts the estimator's verdicts on its sources into plain words,
// so that the log, the live page and the doctor say the same.
package explain

import (
	"fmt"

	"trackd/internal/fusion/inspect"
	"trackd/internal/model/lighthouse"
	"trackd/internal/track/wiring"
)

// Source names a source of measurements. The generation is that of an axis's station.
func Source(s inspect.Source, generation lighthouse.Generation) string {
	switch s.Kind {
	case inspect.Gyro:
		return "the gyro"
	case inspect.Accelerometer:
		return "the accelerometer"
	case inspect.Diode:
		return fmt.Sprintf("diode %d", s.Index)
	default:
		return fmt.Sprintf("station %d's %s sweep", s.Station, Axis(s.Index, generation))
	}
}

// Axis names one of a station's two sweeps.
func Axis(axis int, generation lighthouse.Generation) string {
	if generation == lighthouse.V2 {
		return [...]string{"first", "second"}[axis]
	}
	return [...]string{"horizontal", "vertical"}[axis]
}

// Inertial reports whether a source is a part of the IMU.
func Inertial(kind inspect.SourceKind) bool {
	return kind == inspect.Gyro || kind == inspect.Accelerometer
}

// Symptom says what that many distrusted sources do, to follow their names.
func Symptom(kind inspect.SourceKind, fault inspect.Fault, count int) string {
	verb, rest := "contradict", "the other sensors"
	switch {
	case fault == inspect.Stuck:
		verb, rest = "repeat", "one reading"
	case fault == inspect.Unsteady:
		verb, rest = "scatter", "far more than a working one"
	case Inertial(kind):
		rest = "the light"
	}
	if count == 1 {
		verb += "s"
	}
	return verb + " " + rest
}

// Advice says what to do about a distrusted source, in whole sentences.
func Advice(kind inspect.SourceKind, fault inspect.Fault) string {
	switch {
	case kind == inspect.Axis && fault == inspect.Stuck:
		return "Switch the station off and on. If it stays, and trackd doctor finds no other cause, a rotor is failing."
	case kind == inspect.Axis:
		return "Fix the station to a wall or to a stand that does not sway, and cover mirrors. " +
			"If it is firm already, switch it off and on."
	case kind == inspect.Diode:
		return "Clean it, look for a glossy surface beside it, and check that it sits straight and is soldered well. " +
			"If it was moved, run trackd calibrate."
	case fault == inspect.Stuck:
		return "Unplug the board for a few seconds to reset the chip. If it stays, the chip is damaged."
	default:
		return "Check that the IMU is fixed firmly to the board, and replug it. " +
			"If it stays, check --imu-axes and the firmware's ranges and units."
	}
}

// Rewire says how to put two crossed diodes right for good.
const Rewire = "exchange their wires, their pins in the firmware, their DI lines or their rows of diodes_mm"

// Mended says that the tracker has changed the diodes' order, to that exchange or with none back to the described one.
func Mended(p wiring.Pair) string {
	if p == (wiring.Pair{}) {
		return "the diodes are in the described order again"
	}
	const text = "diodes %v have each other's wires; trackd has corrected for that. To make it permanent, %s"
	return fmt.Sprintf(text, p, Rewire)
}
