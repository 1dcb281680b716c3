package doctor

import (
	"fmt"

	"trackd/internal/device"
	"trackd/internal/fusion/inspect"
	"trackd/internal/model/lighthouse"
	"trackd/internal/track/explain"
)

const (
	// halfSecond is that long in flashes, or in sweeps of a station that is alone.
	halfSecond = device.FrameRateHz / 2
	// Flashes read this much too long only within about this distance.
	closeBiasTicks, closeM = 400, 0.5

	screenItOff = "Screen it off or switch it off. To use both, set them to modes B and C."
)

// checkLight asks whether the light behaves like that of our stations, and reports whether any one's sweeps arrive.
func (e *exam) checkLight() bool {
	// Of the gaps between pulses, two in three or more last over a millisecond.
	from, to := &e.from.decoded, &e.to.decoded
	if long := to.LongPulses - from.LongPulses; long >= halfSecond && share(long, to.Pulses-from.Pulses) >= 0.5 {
		return e.block(Polarity,
			"The pulses last for milliseconds, with short gaps between them: the sensors' polarity is inverted.",
			"Exchange the rising and the falling edge in the firmware, so that a PU line is the time for which a diode is lit.")
	}
	e.checkStrangers()
	if e.r.stationsInView() == 0 {
		if !e.early && !e.r.Has(ForeignStation, ForeignLight) && !e.identifying() {
			e.explainDarkness()
		}
		return false
	}
	e.checkChannels()
	e.checkModes(&e.r.Stations[0], &e.r.Stations[1])
	for i := range e.r.Stations {
		if e.r.Stations[i].InView {
			e.checkStation(i)
		}
	}
	return true
}

// checkStrangers looks for flashes that are not our stations'.
func (e *exam) checkStrangers() {
	const leastLampHz = 5
	from, to, blocking := &e.from.decoded, &e.to.decoded, e.r.stationsInView() == 0 && !e.early
	if e.to.rivalFlashes-e.from.rivalFlashes >= halfSecond {
		e.add(blocking, ForeignStation,
			"Another base station flashes out of step with ours. It is not used, and its lasers add stray hits.",
			screenItOff+" To use it in place of ours, switch ours off for half a minute.")
	}
	if lamp := to.LampFlashes - from.LampFlashes; lamp >= halfSecond/4 && e.rate(lamp) > leastLampHz {
		e.add(blocking, ForeignLight,
			"Infrared flashes arrive from something that is no base station. They are passed over, but can hide a station's.",
			"Switch off or screen motion-capture cameras, depth cameras, remote controls and flickering lamps.")
	}
}

// identifying reports whether the only light is of a station that may yet prove
// to be ours. Its first flashes do not even pass for a station's.
func (e *exam) identifying() bool {
	lately, now := &e.w.window.start().decoded, &e.to.decoded
	begun := now.NoFlashes && !lately.NoFlashes && now.Flashes[0]+now.Flashes[1] > 0
	return e.r.stationsInView() == 0 && (begun || now.ForeignFlashes > lately.ForeignFlashes)
}

func (e *exam) explainDarkness() {
	switch flashless := e.to.decoded.NoFlashes && e.r.Lines.PulseRateHz > 0; {
	case e.r.Dialect == device.DialectStock && e.messages(device.KindHitCounts) == 0:
	case e.messages(device.KindHit) > 0 || flashless && e.w.board.ReadsV2:
		e.block(TooFewDiodes, "Light arrives, but too little of it to make a sweep.", faceTheStation)
	case flashless:
		e.block(Lighthouse2, "Light pulses arrive with no sync flashes among them, as they do from a Lighthouse 2.0 station.",
			"This board's sensors cannot read the code in that light, so it needs a 1.0 station, the kind with a flat front. "+
				"Switch off any 2.0 station (curved front), and keep out sunlight and other infrared. "+
				"A Lighthouse deck can use both kinds.")
	case e.flashes() >= halfSecond || e.messages(device.KindPulse) >= 4*halfSecond:
		// It takes that many, since a board that turns to a station sees its flashes a moment before its sweeps.
		e.block(StationMode, "Flashes arrive, but no sweep follows them.", "Set a lone station to mode A or B, "+
			"and a pair to B and C (or A and B with the cable). Move the board in front of the station.")
	default:
		e.block(NoLight, "No light reaches the diodes.",
			"Switch the base station on, and turn the diodes towards it from 0.5 to 4 m.")
	}
}

// checkChannels names the 2.0 stations that are passed over.
func (e *exam) checkChannels() {
	from, to := &e.from.decoded, &e.to.decoded
	for i := range to.SpareHits {
		if to.SpareHits[i]-from.SpareHits[i] >= halfSecond {
			e.warn(SpareStation, fmt.Sprintf("The station on channel %d is passed over, since %d others are in use.",
				i+1, lighthouse.MaxStations), "To use it, switch off one of the others for half a minute.")
		}
		if to.SharedHits[i]-from.SharedHits[i] >= halfSecond {
			e.warn(ForeignStation, fmt.Sprintf("Two stations are on channel %d, and only the first to be seen is used.", i+1),
				"Give each station a channel of its own, with SteamVR or the pinhole button on its back.")
		}
	}
}

func (e *exam) checkModes(a, b *Station) {
	if a.InView && b.InView && a.Info.Channel == 0 && a.Mode != "" && b.Mode != "" && (a.Mode == "B") == (b.Mode == "B") {
		e.warn(StationMode, fmt.Sprintf("The two stations are in modes %s and %s, so neither keeps time with the other.",
			a.Mode, b.Mode), "Set them to B and C, or to A and B with the sync cable.")
	}
}

func (e *exam) checkStation(i int) {
	station, from, to := &e.r.Stations[i], &e.from.stations[i], &e.to.stations[i]
	if station.HasInfo && station.Info.Faults != 0 {
		e.warn(StationFault, fmt.Sprintf("Station %d reports a fault of its own (flags %#02x).", i, station.Info.Faults),
			"Switch it off and on. If the fault stays, a rotor or laser is failing.")
	}
	for axis := range to.alone {
		// At the edge of its field, one axis is alone for a moment.
		if alone := to.alone[axis] - from.alone[axis]; alone >= halfSecond/2 && share(alone, to.sweeps-from.sweeps) >= 0.25 {
			missing := explain.Axis(1-axis, station.Info.Optics.Generation)
			e.add(e.r.stationsInView() == 1, MissingAxis,
				fmt.Sprintf("Station %d's %s sweep is missing, and one axis cannot place the board.", i, missing),
				"Move towards the middle of its view, and clear its front. "+
					"If that does not help, a rotor or laser has failed: switch it off and on, or replace it.")
		}
	}
	swayed := e.to.outcome.swayed[i] - e.from.outcome.swayed[i]
	shaken := max(to.shaken[0]-from.shaken[0], to.shaken[1]-from.shaken[1])
	if (shaken >= e.lasting() || swayed >= e.lasting() && !e.r.IMU.Axes.Wrong) && !e.r.Has(UnsteadyStation) {
		e.warn(UnsteadyStation, fmt.Sprintf("The angles of station %d's sweeps swing in a way that the IMU does not feel: "+
			"it sways, or a rotor stumbles.", i), explain.Advice(inspect.Axis, inspect.Unsteady))
	}
	e.checkFlashes(i)
}

// checkFlashes explains flashes that are misshapen. A mirror leaves them as they are, a lamp has no lasers, and
// only a near station dazzles the diodes. So with stray hits they are two stations' flashes, run together.
func (e *exam) checkFlashes(i int) {
	from, to := &e.from.decoded, &e.to.decoded
	// A short run of 1 bits reads like a bias, so it must have lasted.
	long := min(to.FlashBiasTicks[i], e.w.window.start().decoded.FlashBiasTicks[i]) > closeBiasTicks
	crowded := to.CrowdedFlashes-from.CrowdedFlashes >= halfSecond
	estimate, station := &e.in.Status.Estimate, &e.in.Status.Stations[i]
	rangeM := estimate.WorldFromBoard.Position.Sub(station.WorldFromStation.Position).Norm()
	far := estimate.State.HasPosition() && station.Placed && rangeM > 2*closeM
	doubled := e.where(func(d *Diode) bool { return d.Reflections > manyReflections }) != 0
	switch {
	case e.r.Has(ForeignStation, ForeignLight):
	case doubled && far && (crowded || long):
		e.warn(ForeignStation, "Another base station's flashes run into ours, and its lasers add stray hits.", screenItOff)
	case long:
		e.warn(TooClose, fmt.Sprintf("Station %d's flashes overdrive the diodes.", i),
			"Keep the board at least 0.5 m from it.")
	}
}
