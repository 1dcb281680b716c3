package doctor

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"trackd/internal/device"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
)

const (
	// A diode is dark below the first share of sweeps, and well lit above the second.
	darkShare, litShare = 0.1, 0.5
	// The filter shrugs off stray hits; these are a surface that keeps making them.
	manyReflections = 0.1
	// A hit may be this many times as noisy as the board's profile expects.
	noiseAllowance = 6
	// Flashes read this much too long only within half a metre or so.
	closeBiasTicks = 400
)

// checkLight reports whether any station's sweeps arrive.
func (e *exam) checkLight() bool {
	inView := slices.ContainsFunc(e.Stations[:], func(s Station) bool { return s.InView })
	switch strangers := e.checkStrangers(inView); {
	case inView:
		return true
	case strangers:
		return false
	case e.early || e.Dialect == device.DialectStock && e.stretch.messages(device.KindHitCounts) == 0:
		return false
	case e.stretch.messages(device.KindHit) > 0 || e.watcher.board.ReadsV2 && e.in.Decoded.NoFlashes && e.Lines.PulseRateHz > 0:
		return e.block(TooFewDiodes, "Light arrives, but too little of it to make a sweep.", "Turn the board towards the station, and keep hands and cables off the diodes.")
	case e.in.Decoded.NoFlashes && e.Lines.PulseRateHz > 0:
		return e.block(Lighthouse2, "Light pulses arrive with no sync flashes among them, as they do from a Lighthouse 2.0 station.",
			"This board's sensors cannot read the code in that light, so it needs a 1.0 station, the kind with a flat front. "+
				"Switch off any 2.0 station (curved front), and keep out sunlight and other infrared. A Lighthouse deck can use both kinds.")
	case e.stretch.flashes(0)+e.stretch.flashes(1) >= halfSecond || e.stretch.messages(device.KindPulse) >= 4*halfSecond:
		// It takes that many, since a board that turns to a station sees its flashes a moment before its sweeps.
		return e.block(StationMode, "Flashes arrive, but no sweep follows them.",
			"Set a lone station to mode A or B, and a pair to B and C (or A and B with the cable). Move the board in front of the station.")
	default:
		return e.block(NoLight, "No light reaches the diodes.", "Switch the base station on, and turn the diodes towards it from 0.5 to 4 m.")
	}
}

func (e *exam) checkStations() {
	e.checkChannels()
	first, second := &e.Stations[0], &e.Stations[1]
	if first.InView && second.InView && first.Info.Channel == 0 && first.Mode != "" && second.Mode != "" && (first.Mode == "B") == (second.Mode == "B") {
		e.warn(StationMode, fmt.Sprintf("The two stations are in modes %s and %s, so neither keeps time with the other.", first.Mode, second.Mode),
			"Set them to B and C, or to A and B with the sync cable.")
	}
	for i := range e.Stations {
		station := &e.Stations[i]
		if !station.InView {
			continue
		}
		if station.HasInfo && station.Info.Faults != 0 {
			e.warn(StationFault, fmt.Sprintf("Station %d reports a fault of its own (flags %#02x).", i, station.Info.Faults),
				"Switch it off and on. If the fault stays, a rotor or laser is failing.")
		}
		e.checkRotors(i)
		// A short run of 1 bits reads like a bias, so it must have lasted.
		if min(e.in.Decoded.FlashBiasTicks[i], e.watcher.window.marks[0].decoded.FlashBiasTicks[i]) > closeBiasTicks {
			e.warn(TooClose, fmt.Sprintf("Station %d's flashes overdrive the diodes.", i), "Keep the board at least 0.5 m from it.")
		}
	}
}

// best returns a diode as the station that sees it most does.
func (e *exam) best(diode int) *Diode {
	best := &e.Stations[0].Diodes[diode]
	for i := range e.Stations {
		if d := &e.Stations[i].Diodes[diode]; d.hitShare > best.hitShare {
			best = d
		}
	}
	return best
}

// diodesWhere lists the diodes that meet a condition.
func (e *exam) diodesWhere(holds func(diode int) bool) (diodes []int) {
	for i := range e.DiodeCount {
		if holds(i) {
			diodes = append(diodes, i)
		}
	}
	return diodes
}

// litDiodes counts the diodes that a station sees at this moment.
func (e *exam) litDiodes() (count int) {
	for i := range e.DiodeCount {
		for j := range e.Stations {
			if e.Stations[j].Diodes[i].Lit {
				count++
				break
			}
		}
	}
	return count
}

func (e *exam) checkDiodes() {
	if e.early {
		return
	}
	e.checkSight()
	if some := e.diodesWhere(func(i int) bool { d := e.best(i); return d.hitShare > darkShare && d.Reflections > manyReflections }); some != nil {
		e.warn(Reflections, "Sweeps often hit "+nameDiodes(some)+" twice: something reflects the laser.", "Cover mirrors, windows, screens and glossy tables near the board.")
	}
	noise := e.watcher.board.Noise
	limitRad := noiseAllowance * max(noise.HitRad, noise.SweepRad)
	if e.Dialect != device.DialectRaw {
		limitRad += 5e-4 // printed with three decimals
	}
	// A quick swing looks like scatter too, but the filter foresees it.
	if some := e.diodesWhere(func(i int) bool { d := e.best(i); return d.hitShare > litShare && d.NoiseRad > limitRad }); some != nil && !e.stretch.fitsWell() {
		e.warn(NoisyLight, fmt.Sprintf("The hits on %s scatter by over %.2f degrees.", nameDiodes(some), limitRad/geom.Degree),
			"Fix the station to something that does not shake, clean the diodes, and keep out sunlight.")
	}
	e.checkWithheld()
}

// checkSight looks for dark diodes. On a flat board they all face one way, so
// one that is dark beside a well-lit one is at fault. On another shape, most are dark.
func (e *exam) checkSight() {
	seen, wellLit := 0, false
	for i := range e.DiodeCount {
		if e.best(i).hitShare >= darkShare {
			seen++
		}
		wellLit = wellLit || e.best(i).hitShare > litShare
	}
	if seen < board.MinDiodes && wellLit {
		e.block(TooFewDiodes, fmt.Sprintf("Only %d of the %d diodes see a station, which is seldom enough to find a pose.", seen, e.DiodeCount),
			"Turn the board towards the station, and keep hands and cables off the diodes.")
	}
	if !e.watcher.flat || !wellLit {
		return
	}
	dark := e.diodesWhere(func(i int) bool { return e.best(i).hitShare < darkShare })
	ever := stretch{from: &neverTallied, to: e.stretch.to}
	dead := slices.DeleteFunc(slices.Clone(dark), func(i int) bool {
		for station := range e.Stations {
			if hitShare, _ := ever.sight(station, i); hitShare > 0.001 {
				return true
			}
		}
		return false
	})
	covered := slices.DeleteFunc(dark, func(i int) bool { return slices.Contains(dead, i) })
	if len(dead) > 0 {
		e.darkDiodes(DeadDiode, "No light has ever reached "+nameDiodes(dead)+", while others see the station.", "If nothing covers it, it is dead: check its solder joints.")
	}
	if len(covered) > 0 {
		e.darkDiodes(CoveredDiode, "Almost no light reaches "+nameDiodes(covered)+", while others see the station.", "Keep hands, hair and cables off it.")
	}
}

// darkDiodes notes a fault that only trackd's own firmware can live with.
func (e *exam) darkDiodes(fault Fault, problem, advice string) {
	if e.Dialect == device.DialectStock && e.stretch.messages(device.KindTicks) == 0 {
		e.block(fault, problem, advice+" The stock sketch needs all four; trackd's firmware tracks with fewer.")
		return
	}
	e.warn(fault, problem, advice)
}

// checkWithheld finds a stock sketch that sees the light and keeps it to itself.
func (e *exam) checkWithheld() {
	from, to := &e.stretch.from.decoded, &e.stretch.to.decoded
	withheld := share(to.WithheldFrames-from.WithheldFrames, to.HitCountLines-from.HitCountLines)
	if withheld > 0.9 && !slices.ContainsFunc(e.Findings, func(f Finding) bool { return f.Blocking }) {
		e.block(FramesWithheld, "The sketch counts hits (NP) but prints no coordinates (PD).",
			"It withholds them after any reflection, or while its own pose solver fails. Add the TK line to it, or flash trackd's firmware.")
	}
}

// nameDiodes returns "diode 2" or "diodes 0, 3".
func nameDiodes(diodes []int) string {
	if len(diodes) == 1 {
		return "diode " + strconv.Itoa(diodes[0])
	}
	numbers := make([]string, len(diodes))
	for i, diode := range diodes {
		numbers[i] = strconv.Itoa(diode)
	}
	return "diodes " + strings.Join(numbers, ", ")
}
