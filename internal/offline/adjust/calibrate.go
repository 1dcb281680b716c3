package adjust

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"time"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/store/calibration"
	"trackd/internal/track"
)

// Prompt describes the motion that makes a good calibration.
const Prompt = `Carry the board through the whole space: near and far, high and low.
Tilt and turn it about every axis as you go, at the pace of a brisk wave.
Keep its diodes in sight of all stations at once for much of the time.`

const howToMove = "carry the board through the whole space for 30 to 60 s, " +
	"tilting and turning it, in sight of all stations"

// ErrRefused is wrapped by each error that blames the recording's motion or light.
var ErrRefused = errors.New("cannot calibrate")

func refusal(cause, advice string) error { return fmt.Errorf("%w: %s (%s)", ErrRefused, cause, advice) }

const (
	// A constant that stays this near its prior's deviation was not observed.
	unobserved = 0.9
	// A station must be found to this share of its distance from the board.
	loosestShare = 0.005
	// A fit is no calibration if it leaves more of the hits unexplained.
	mostOutliers = 0.3
)

// Result is a calibration, and the account of it that Report gives.
type Result struct {
	File calibration.File

	seconds       float64
	baselines     []baseline
	before, after residuals
	sections      []section
	notes         []string
}

// Calibrate estimates the stations and the board from a recording, which it
// plays once or twice. If a station was bumped, only what follows is used.
func Calibrate(play Source, options track.Options) (*Result, error) {
	r := new(Result)
	o, err := r.observeWithRightAxes(play, options)
	if err != nil {
		return nil, err
	}
	if err := r.checkMotion(o); err != nil {
		return nil, err
	}
	m, err := newModel(o)
	if err != nil {
		return nil, err
	}
	if len(m.segments) == 0 {
		return nil, refusal("no light was usable", "`trackd doctor` says why")
	}
	anchor := m.anchor()
	m.refresh()
	fit := newSolver(m)
	r.before = fit.terms.residuals()
	if err := fit.solve(approach[:]); err != nil {
		return nil, err
	}
	r.baselines = fit.measureUncertainty()
	if err := m.checkStations(); err != nil {
		return nil, err
	}
	if m.holdUnobserved() {
		if err := fit.solve(nil); err != nil {
			return nil, err
		}
	}
	r.after = fit.terms.residuals()
	if err := r.after.check(); err != nil {
		return nil, err
	}
	r.File = m.file(o, m.finalWorld(o, anchor), options.Name)
	r.describe(m)
	return r, nil
}

func (r *Result) note(format string, args ...any) {
	r.notes = append(r.notes, fmt.Sprintf(format, args...))
}

// observeWithRightAxes returns the last epoch, tracked again if the IMU's axes
// were far from their description.
func (r *Result) observeWithRightAxes(play Source, options track.Options) (*observations, error) {
	var c collector
	epochs, err := c.observe(play, options)
	if err != nil {
		return nil, err
	}
	// The tracker cannot follow such a board, and the adjustment cannot turn that far.
	if axes, far := c.axes.Fit(); far {
		described := epochs[len(epochs)-1].board.IMU.BoardFromIMU.Rotation
		r.note("The IMU's axes are %.0f degrees from their description. The calibration corrects that.",
			axes.AngleTo(described)/geom.Degree)
		describe := options.Describe
		options.Describe = func(b *board.Board) {
			if describe != nil {
				describe(b)
			}
			b.IMU.BoardFromIMU.Rotation = axes
		}
		if epochs, err = new(collector).observe(play, options); err != nil {
			return nil, err
		}
	}
	last := epochs[len(epochs)-1]
	if last.later {
		r.note("A station moved or was swapped during the recording. Only what followed was used.")
	}
	return last, nil
}

// checkMotion refuses a recording that is too poor, and notes one that is thin.
func (r *Result) checkMotion(o *observations) error {
	var motion Variety
	for i := range o.estimates {
		motion.Add(&o.estimates[i])
	}
	if err := motion.check(); err != nil && o.later {
		return fmt.Errorf("a station moved or was swapped, and after that, %w", err)
	} else if err != nil {
		return err
	}
	if share, advice := motion.Progress(); share < 0.8 {
		r.note("This was %.0f %% of the motion that a good calibration needs. For a better one: %s.", 100*share, advice)
	}
	const glimpse = 120 // sweeps; fewer may be another room's light through a door
	for index, s := range o.stations {
		if s.sweeps > glimpse && !s.tracked.Placed {
			return refusal(fmt.Sprintf("station %d was seen but could not be located", index), howToMove)
		}
	}
	return nil
}

// measureUncertainty gives each free constant its marginal standard deviation,
// and returns the baselines with theirs. It follows solve.
func (s *solver) measureUncertainty() []baseline {
	for _, x := range s.free {
		x.uncertainty = math.Sqrt(s.hessian.Variance(map[int]float64{x.column: 1}))
	}
	baselines := s.baselines()
	for i := range baselines {
		b, byColumn := &baselines[i], map[int]float64{}
		for k, along := range b.wayM.Unit().Array() {
			byColumn[s.stations[b.from].position[k].column], byColumn[s.stations[b.to].position[k].column] = -along, along
		}
		delete(byColumn, held)
		b.sigmaM = math.Sqrt(s.hessian.Variance(byColumn))
	}
	return baselines
}

func (t *triple) uncertainty() float64 {
	return max(t[0].uncertainty, t[1].uncertainty, t[2].uncertainty)
}

func (m *model) checkStations() error {
	middle := m.middle()
	for index := range m.stations {
		station := &m.stations[index]
		sigmaMM, rangeMM := 1000*station.position.uncertainty(), 1000*station.pose.Position.Sub(middle).Norm()
		if station.used && !(sigmaMM < loosestShare*rangeMM) {
			return refusal(fmt.Sprintf("the motion places station %d only to within %.0f mm", index, sigmaMM), howToMove)
		}
	}
	return nil
}

// holdUnobserved puts back each term of the optics and the board that the data
// said next to nothing about, and reports whether there was one.
func (m *model) holdUnobserved() (some bool) {
	candidates := m.board.parameters()
	for i := range m.stations {
		candidates = append(candidates, m.stations[i].opticsParameters()...)
	}
	for _, x := range candidates {
		if x.sigma > 0 && x.uncertainty > unobserved*x.sigma {
			x.value, x.sigma, some = x.mean, 0, true
		}
	}
	return some
}

func (m *model) file(o *observations, worldFromFit geom.Pose, name string) (f calibration.File) {
	for index := range m.stations {
		if station, heard := &m.stations[index], &o.stations[index].heard; station.used {
			f.Stations = append(f.Stations, calibration.Station{
				Info: heard.Info, HasInfo: heard.HasInfo, Index: index,
				Optics: station.optics, HasOptics: true,
				WorldFromStation: worldFromFit.Mul(station.pose), Placed: true,
				SigmaM: station.position.uncertainty(), SigmaRad: station.rotation.turn.uncertainty(),
			})
		}
	}
	delay := func(x parameter) time.Duration { return time.Duration(math.Round(x.value*1e6)) * time.Microsecond }
	b := calibration.Board{Name: cmp.Or(o.board.Serial, name), Profile: o.board.Profile, IMU: board.IMU{
		BoardFromIMU: geom.Pose{Rotation: m.board.imuAxes.quat(), Position: m.board.imuPosition.vec()},
		GyroScale:    m.board.gyroScale.vec(), AccelScale: m.board.accelScale.vec(),
		GyroDelay: delay(m.board.gyroDelay), AccelDelay: delay(m.board.accelDelay),
	}}
	for i := range m.board.diodes {
		b.DiodesM = append(b.DiodesM, m.board.diodes[i].vec())
	}
	f.Boards = append(f.Boards, b)
	return f
}
