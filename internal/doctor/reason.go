package doctor

import "trackd/internal/model/nav"

// reason says why the board is not tracking. A fault that blocks it comes first,
// since the estimator sees only the consequences.
func (e *exam) reason() Finding {
	switch why := e.in.Status.Estimate.Reason; {
	case len(e.Findings) > 0 && e.Findings[0].Blocking:
		return e.Findings[0]
	case e.early:
		return Finding{Starting, "The board has only just started.", "Give it a second.", true}
	case why == nav.OneAxis:
		return Finding{OneAxis, "The light fixes only one direction.", "Face a station squarely. If this lasts, one of its rotors has failed.", true}
	case why == nav.Contradicted:
		return Finding{NoFit, "The light does not fit the motion.", "Hold still for a moment. If this lasts, cover mirrors and fix the stations firmly.", true}
	case why == nav.Ambiguous:
		return Finding{Ambiguous, "Two poses explain the light equally well.", "Move a little from side to side.", true}
	case why == nav.Uncertain:
		return Finding{Uncertain, "The pose may be over 10 cm or 10 degrees out.", "Come nearer to a station, face it, and move a little.", true}
	case why == nav.Starting && e.State.HasPosition():
		return Finding{Starting, "The pose has been found, and is settling.", "Move a little.", true}
	case why == nav.NoLight || e.State == nav.Coasting || e.litDiodes() == 0:
		return Finding{Interrupted, "The light was cut off a moment ago.", "Keep the diodes in view of a station.", true}
	default:
		return Finding{
			NoFit, "Light arrives, but no pose fits it yet.",
			"Face the station from 1 to 2 m and move a little. If this lasts, cover mirrors and check the board's diode positions.", true,
		}
	}
}
