package monado

import (
	"log/slog"

	"trackd/internal/publish/wire"
)

// DefaultEyeHeightM is how far Monado fixes its LOCAL space above its STAGE, whose floor is y = 0.
// Eyes at that height are at LOCAL's origin, where a seated program expects them.
const DefaultEyeHeightM = 1.6

// floor guesses where the floor is while none is set, since the view's y = 0 is then
// at a station or at the eyes. It outlasts a connection.
type floor struct {
	eyeHeightM float64 // zero to guess nothing
	log        *slog.Logger

	liftM   float64 // what is added to every height
	guessed bool
	basis   basis // of the guess
}

// basis is what a guess holds for.
type basis struct {
	recenters uint8
	located   bool
}

// follow takes the head's next pose. A recentred view has its origin at the eyes.
// Otherwise the first position is taken to be at eye height.
func (f *floor) follow(head *wire.Sample) {
	v, now := &head.View, basis{head.View.Recenters, head.Fixed}
	if v.FloorKnown || f.eyeHeightM == 0 {
		f.liftM = 0
		return
	}
	if !f.guessed {
		f.log.Info("no floor is set, so Monado gets an assumed eye height; for the true one, use trackd recenter --floor",
			"eye_height", f.eyeHeightM)
	} else if now == f.basis {
		return
	}
	f.liftM, f.guessed, f.basis = f.eyeHeightM-v.ViewFromEyes.Position.Y, true, now
	if v.Recentered && now.located {
		f.liftM = f.eyeHeightM
	}
}
