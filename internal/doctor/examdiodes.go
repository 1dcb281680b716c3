package doctor

import (
	"fmt"
	"math/bits"
	"slices"
	"strconv"
	"strings"

	"trackd/internal/device"
	"trackd/internal/model/board"
	"trackd/internal/track/explain"
	"trackd/internal/track/wiring"
)

const (
	// A diode is dark below the first share of sweeps, and well lit above the second.
	darkShare, litShare = 0.1, 0.5
	// The filter shrugs off stray hits; these are a surface that keeps making them.
	manyReflections = 0.1
	// A hit may be this many times as noisy as the board's profile expects.
	noiseAllowance = 4

	faceTheStation = "Turn the board towards the station, and keep hands and cables off the diodes."
	coverMirrors   = "Cover mirrors, windows, screens and glossy tables near the board."
)

// diodeSet has a bit for each diode. It prints as "diode 2" or "diodes 0, 3".
type diodeSet uint32

func (s diodeSet) String() string {
	var numbers []string
	for i := range board.MaxDiodes {
		if s>>i&1 == 1 {
			numbers = append(numbers, strconv.Itoa(i))
		}
	}
	if len(numbers) == 1 {
		return "diode " + numbers[0]
	}
	return "diodes " + strings.Join(numbers, ", ")
}

func (e *exam) where(holds func(*Diode) bool) (set diodeSet) {
	for i := range e.r.DiodeCount {
		best := &e.r.Stations[0].Diodes[i]
		for j := range e.r.Stations {
			if d := &e.r.Stations[j].Diodes[i]; d.hitShare > best.hitShare {
				best = d
			}
		}
		if holds(best) {
			set |= 1 << i
		}
	}
	return set
}

// checkDiodes compares the diodes with one another, each as the station that sees it most does.
func (e *exam) checkDiodes() {
	e.checkOrder(e.in.Wiring)
	wellLit := e.where(func(d *Diode) bool { return d.hitShare > litShare })
	dark := e.where(func(d *Diode) bool { return d.hitShare < darkShare })
	if wellLit != 0 {
		e.checkSight(dark)
	}
	doubled := e.where(func(d *Diode) bool { return d.Reflections > manyReflections }) &^ dark
	if doubled != 0 && !e.r.Has(Reflections) {
		e.warn(Reflections, fmt.Sprintf("Sweeps often hit %v twice: something reflects the laser.", doubled), coverMirrors)
	}
	if some := e.where(func(d *Diode) bool { return d.noisy }) & wellLit; some != 0 {
		e.warn(NoisyLight, fmt.Sprintf("The hits on %v scatter over %d times as much as they should.", some, noiseAllowance),
			"Clean the diodes, keep out sunlight, and fix the station to something that does not shake.")
	}
}

func (e *exam) checkOrder(w wiring.Verdict) {
	const problem = "The diodes appear in the wrong order"
	switch {
	case !w.Wrong && w.Mended != wiring.Pair{}:
		e.warn(DiodeOrder, fmt.Sprintf("Diodes %v have each other's wires. trackd has corrected for that.", w.Mended),
			"It takes a few seconds at each start. To make it permanent, "+explain.Rewire+".")
	case !w.Wrong:
	case w.Mirror && (w.Suspects == nil || e.everReflected()):
		e.block(Reflections, "The diodes appear reversed, as if the light reached them only by a mirror.",
			coverMirrors+" If there is none, check that the diodes are not numbered from behind.")
	case w.Suspects != nil:
		var pairs []string
		for _, p := range w.Suspects {
			pairs = append(pairs, p.String())
		}
		e.block(DiodeOrder, problem+": probably diodes "+strings.Join(pairs, ", or else ")+" have each other's wires.",
			"Stand the board upright facing a station, away from mirrors, and turn it about each axis: with an IMU, "+
				"trackd then finds the order and corrects for it. Or cover each diode in turn to see which one the "+
				"doctor names, and "+explain.Rewire+".")
	default:
		e.block(DiodeOrder, problem+", and no exchange of two mends that.",
			"Cover each in turn, and see which one the doctor names. Then mend the wires, or the DI lines.")
	}
}

func (e *exam) everReflected() bool {
	often := func(d diodeTally) bool { return d.reflected > halfSecond }
	some := func(s stationTally) bool { return slices.ContainsFunc(s.diodes[:], often) }
	return slices.ContainsFunc(e.to.stations[:], some)
}

// checkSight judges the dark diodes beside a well-lit one. On a flat board they
// all face one way, so those are at fault. On another shape, most are dark.
func (e *exam) checkSight(dark diodeSet) {
	if seen := e.r.DiodeCount - bits.OnesCount32(uint32(dark)); seen < board.MinDiodes {
		e.block(TooFewDiodes, fmt.Sprintf("Only %d of the %d diodes see a station, which is seldom enough to find a pose.",
			seen, e.r.DiodeCount), faceTheStation)
	}
	dead, ever := dark, stretch{from: &neverTallied, to: e.to}
	for i := range e.r.DiodeCount * len(e.r.Stations) {
		if hitShare, _ := ever.sight(i/e.r.DiodeCount, i%e.r.DiodeCount); hitShare > 0.001 {
			dead &^= 1 << (i % e.r.DiodeCount)
		}
	}
	needsAll, also := e.r.Dialect == device.DialectStock && e.messages(device.KindTicks) == 0, ""
	if needsAll {
		also = " The stock sketch needs all four; trackd's firmware tracks with fewer."
	}
	if e.w.board.Flat() && dead != 0 {
		e.add(needsAll, DeadDiode, fmt.Sprintf("No light has ever reached %v, while others see the station.", dead),
			"If nothing covers it, it is dead: check its solder joints."+also)
	}
	if covered := dark &^ dead; e.w.board.Flat() && covered != 0 {
		e.add(needsAll, CoveredDiode, fmt.Sprintf("Almost no light reaches %v, while others see the station.", covered),
			"Keep hands, hair and cables off it."+also)
	}
}
