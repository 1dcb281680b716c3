package doctor

import (
	"fmt"

	"trackd/internal/device"
	"trackd/internal/model/lighthouse"
	"trackd/internal/track/explain"
)

// This file asks whether the light behaves like that of our stations.

// halfSecond is that long in flashes, or in sweeps of a station that is alone.
const halfSecond = device.FrameRateHz / 2

// checkPolarity reports whether the pulses are light, and not the dark between.
// Of those gaps, two in three or more last over a millisecond.
func (e *exam) checkPolarity() bool {
	from, to := &e.stretch.from.decoded, &e.stretch.to.decoded
	if long := to.LongPulses - from.LongPulses; long < halfSecond || share(long, to.Pulses-from.Pulses) < 0.5 {
		return true
	}
	return e.block(Polarity, "The pulses last for milliseconds, with short gaps between them: the sensors' polarity is inverted.",
		"Exchange the rising and the falling edge in the firmware, so that a PU line is the time for which a diode is lit.")
}

// checkStrangers reports whether there are flashes that are not our stations'.
func (e *exam) checkStrangers(stationInView bool) (found bool) {
	const leastLampHz = 5
	note := func(fault Fault, problem, advice string) {
		e.Findings, found = append(e.Findings, Finding{fault, problem, advice, !stationInView && !e.early}), true
	}
	from, to := &e.stretch.from.decoded, &e.stretch.to.decoded
	if to.ForeignFlashes-from.ForeignFlashes >= halfSecond {
		note(ForeignStation, "Another base station flashes out of step with ours. It is not used, and its lasers add stray hits.",
			"Screen it off or switch it off. To use both, set them to modes B and C. To use it in place of ours, switch ours off for half a minute.")
	}
	if lamp := to.LampFlashes - from.LampFlashes; lamp >= halfSecond/4 && e.stretch.rate(lamp) > leastLampHz {
		note(ForeignLight, "Infrared flashes arrive from something that is no base station. They are passed over, but can hide a station's.",
			"Switch off or screen motion-capture cameras, depth cameras, remote controls and flickering lamps.")
	}
	return found
}

// checkChannels names the 2.0 stations that are passed over.
func (e *exam) checkChannels() {
	from, to := &e.stretch.from.decoded, &e.stretch.to.decoded
	for i := range to.SpareHits {
		if to.SpareHits[i]-from.SpareHits[i] >= halfSecond {
			e.warn(SpareStation, fmt.Sprintf("The station on channel %d is passed over, since %d others are in use.", i+1, lighthouse.MaxStations),
				"To use it, switch off one of the others for half a minute.")
		}
		if to.SharedHits[i]-from.SharedHits[i] >= halfSecond {
			e.warn(ForeignStation, fmt.Sprintf("Two stations are on channel %d, and only the first to be seen is used.", i+1),
				"Give each station a channel of its own, with SteamVR or the pinhole button on its back.")
		}
	}
}

// checkRotors looks for a station that sweeps only one axis. At the edge of its
// field that happens for a moment.
func (e *exam) checkRotors(index int) {
	from, to := &e.stretch.from.stations[index], &e.stretch.to.stations[index]
	for axis := range to.alone {
		if alone := to.alone[axis] - from.alone[axis]; alone < halfSecond/2 || share(alone, to.sweeps-from.sweeps) < 0.25 {
			continue
		}
		others := false
		for i := range e.Stations {
			others = others || i != index && e.Stations[i].InView
		}
		e.Findings = append(e.Findings, Finding{
			MissingAxis, fmt.Sprintf("Station %d's %s sweep is missing, and one axis cannot place the board.", index, explain.Axis(1-axis, e.Stations[index].Info.Optics.Generation)),
			"Move towards the middle of its view, and clear its front. If that does not help, a rotor or laser has failed: switch it off and on, or replace it.", !others,
		})
	}
}
