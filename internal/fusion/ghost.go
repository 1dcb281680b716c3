package fusion

import (
	"math"
	"time"

	"trackd/internal/decode"
)

const (
	// A hit this near a ghost's predicted angle continues it.
	ghostReachRad = 4e-3
	// A hit this near the filter's prediction is the true one.
	trueReachRad = 1.5e-3
	// A ghost is believed once it has come beside the true hit this many times,
	// and forgotten after this long unseen.
	ghostProof = 4
	ghostLife  = 120 * time.Millisecond
)

// ghost follows a lasting reflection on one diode and axis.
//
// The gate alone refuses a reflection only while the filter is sure of itself.
// If a hand blocks the true hits and the reflection goes on, the gate widens
// until it takes the reflection. So a reflection that has been seen beside the
// true hit is remembered, and refused for as long as it lasts.
type ghost struct {
	at                time.Duration
	angleRad, radPerS float64
	proof             int
}

func (g *ghost) alive(at time.Duration) bool { return g.proof > 0 && at-g.at < ghostLife }

// nearestHit returns the index of the hit nearest an angle, and how far off it is.
func nearestHit(hits []decode.Hit, angleRad float64) (index int, offRad float64) {
	offRad = math.Inf(1)
	for i, h := range hits {
		if off := math.Abs(h.AngleRad - angleRad); off < offRad {
			index, offRad = i, off
		}
	}
	return index, offRad
}

// follow returns the index of the hit that continues the ghost, or -1.
func (g *ghost) follow(hits []decode.Hit) int {
	if !g.alive(hits[0].At) || hits[0].At <= g.at {
		return -1
	}
	i, off := nearestHit(hits, g.angleRad+g.radPerS*seconds(hits[0].At-g.at))
	if off > ghostReachRad {
		return -1
	}
	h := hits[i]
	g.at, g.angleRad, g.radPerS = h.At, h.AngleRad, (h.AngleRad-g.angleRad)/seconds(h.At-g.at)
	return i
}

// exorcise appends to kept the hits of a sweep that are no proven ghost's.
func (st *station) exorcise(s *decode.Sweep, kept []decode.Hit) []decode.Hit {
	for hits := s.Hits; len(hits) > 0; {
		var own []decode.Hit
		own, hits = splitDiode(hits)
		g := &st.ghosts[s.Axis][own[0].Diode]
		if i := g.follow(own); i >= 0 && g.proof >= ghostProof {
			kept = append(append(kept, own[:i]...), own[i+1:]...)
		} else {
			kept = append(kept, own...)
		}
	}
	return kept
}

// learnGhosts compares a whole sweep with a model that has just accepted it.
func (r *rig) learnGhosts(m model, s *decode.Sweep) {
	for hits := s.Hits; len(hits) > 0; {
		var own []decode.Hit
		own, hits = splitDiode(hits)
		first := own[0]
		g := &r.stations[s.Station].ghosts[s.Axis][first.Diode]
		if len(own) == 1 && !g.alive(first.At) {
			continue
		}
		view := r.sightOf(m, s.Station)
		angle, rate, ok := view.predict(first.Diode, r.board.DiodesM[first.Diode], s.Axis, first.At, r.rows[0].Reset())
		truth, off := nearestHit(own, angle)
		if !ok || off > trueReachRad {
			continue
		}
		switch other := own[(truth+1)%len(own)]; {
		case g.at == own[truth].At: // it has followed the true hit, where the two crossed
			g.proof = 0
		case g.alive(first.At) && g.at >= first.At:
			g.proof = min(g.proof+1, ghostProof)
		case len(own) > 1 && (g.proof < ghostProof || !g.alive(first.At)):
			*g = ghost{at: other.At, angleRad: other.AngleRad, radPerS: rate, proof: 1}
		}
	}
}
