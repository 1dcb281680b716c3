package doctor

import (
	"slices"

	"trackd/internal/model/nav"
)

// reason says why the board is not tracking. A fault that blocks it comes first,
// since the estimator sees only the consequences.
func (e *exam) reason() Finding {
	r, why := e.r, e.in.Status.Estimate.Reason
	because := func(fault Fault, problem, advice string) Finding { return Finding{fault, problem, advice, true} }
	lit := func(s Station) bool { return slices.ContainsFunc(s.Diodes[:], func(d Diode) bool { return d.Lit }) }
	switch {
	case e.blocked():
		return r.Findings[0]
	case e.early:
		return because(Starting, "The board has only just started.", "Give it a second.")
	case e.identifying():
		return because(Starting, "A station has been switched on, and has yet to say which it is.", "Give it six seconds.")
	case why == nav.OneAxis:
		return because(OneAxis, "The light fixes only one direction.",
			"Face a station squarely. If this lasts, one of its rotors has failed.")
	case why == nav.Contradicted:
		return because(NoFit, "The light does not fit the motion.",
			"Hold still for a moment. If this lasts, cover mirrors and fix the stations firmly.")
	case why == nav.Ambiguous:
		return because(Ambiguous, "Two poses explain the light equally well.", "Turn the board a little.")
	case why == nav.Uncertain:
		return because(Uncertain, "The pose may be over 10 cm or 10 degrees out.",
			"Come nearer to a station, face it, and move a little.")
	case why == nav.Starting && r.State.HasPosition():
		return because(Starting, "The pose has been found, and is settling.", "Move a little.")
	case why == nav.NoLight || r.State == nav.Coasting || !slices.ContainsFunc(r.Stations[:], lit):
		return because(Interrupted, "The light was cut off a moment ago.", "Keep the diodes in view of a station.")
	default:
		return because(NoFit, "Light arrives, but no pose fits it yet.", "Face the station from 1 to 2 m and move a little. "+
			"If this lasts, cover mirrors and check the board's diode positions.")
	}
}
