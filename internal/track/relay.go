package track

import (
	"trackd/internal/fusion/inspect"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
)

// relay makes a Tracker's successive estimators look like one.
type relay struct {
	next    func(*nav.Estimate)
	located bool     // the present estimator has had a position
	lastM   geom.Vec // the latest that any has had
	held    nav.Estimate
	earlier inspect.Counts
}

// emit passes an estimate on. A new estimator's position is zero until it finds
// one, which would throw a wearer to the station and back.
func (r *relay) emit(e *nav.Estimate) {
	switch {
	case e.State.HasPosition():
		r.located, r.lastM = true, e.WorldFromBoard.Position
	case !r.located && r.lastM != geom.Vec{}:
		r.held = *e
		r.held.WorldFromBoard.Position, e = r.lastM, &r.held
	}
	r.next(e)
}

// retire takes the last counts of an estimator that is being replaced.
func (r *relay) retire(counts inspect.Counts) { r.earlier, r.located = r.total(counts), false }

// total adds the earlier estimators' counts to the present one's.
func (r *relay) total(b inspect.Counts) inspect.Counts {
	a := &r.earlier
	return inspect.Counts{
		HitsUsed: a.HitsUsed + b.HitsUsed, HitsRejected: a.HitsRejected + b.HitsRejected,
		LateSweeps: a.LateSweeps + b.LateSweeps,
		BadSamples: a.BadSamples + b.BadSamples, Starts: a.Starts + b.Starts,
		Resets: a.Resets + b.Resets, StationMoves: a.StationMoves + b.StationMoves,
	}
}
