package web

import (
	"net/http"

	"trackd/internal/publish/stream"
)

// The routes of control.
const (
	recenterPath = "/recenter"
	levelPath    = "/level"
	floorPath    = "/floor"
	forgetPath   = "/forget"
)

// stateDirKey limits a request to forget to the daemon that keeps its state there.
const stateDirKey = "state_dir"

// Control is what a user can change in a running daemon. An error says why it
// cannot be done now.
type Control interface {
	// Recenter recentres on the board of that index.
	Recenter(board int) error
	// Level takes the tilt out of that board's mount, and recentres on it.
	Level(board int) (Level, error)
	// SetFloor takes the floor from a board, or from the lowest of stream.AllBoards.
	SetFloor(board int) (Floor, error)
	// Forget forgets the view, the floor, the stations and the boards.
	Forget() (Forgotten, error)
	// Keeps reports whether the daemon's state is in that directory.
	Keeps(stateDir string) bool
}

// Level is the answer at /level.
type Level struct {
	Board   string  `json:"board"`
	TiltRad float64 `json:"tilt"` // of its mount, from the axes that were named
}

// Floor is the answer at /floor.
type Floor struct {
	Board   string  `json:"board"`
	HeightM float64 `json:"floor_height"` // of the world's origin above it
}

// Forgotten is the answer at /forget.
type Forgotten struct {
	StateDir string `json:"state_dir"` // empty if the daemon stores nothing
}

// controls returns the handler of each route of control.
func (site Site) controls(boards func() []string) map[string]http.HandlerFunc {
	// onBoard acts on the board that a request names, or else on the fallback.
	onBoard := func(fallback int, act func(board int) (any, error)) http.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) {
			chosen, err := stream.Filter{Board: fallback}.With(r.URL.Query(), boards())
			if err != nil {
				http.Error(w, err.Error(), http.StatusBadRequest)
			} else if answer, err := act(chosen.Board); err != nil {
				http.Error(w, err.Error(), http.StatusConflict)
			} else {
				writeJSON(w, http.StatusOK, answer)
			}
		}
	}
	return map[string]http.HandlerFunc{
		recenterPath: onBoard(0, func(board int) (any, error) {
			return map[string]string{"recentered": boards()[board]}, site.Control.Recenter(board)
		}),
		levelPath:  onBoard(0, func(board int) (any, error) { return site.Control.Level(board) }),
		floorPath:  onBoard(stream.AllBoards, func(board int) (any, error) { return site.Control.SetFloor(board) }),
		forgetPath: site.forget,
	}
}

func (site Site) forget(w http.ResponseWriter, r *http.Request) {
	if dir := r.URL.Query().Get(stateDirKey); dir != "" && !site.Control.Keeps(dir) {
		http.Error(w, "this daemon does not keep its state in that directory", http.StatusPreconditionFailed)
	} else if answer, err := site.Control.Forget(); err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
	} else {
		writeJSON(w, http.StatusOK, answer)
	}
}

func usePost(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Allow", http.MethodPost)
	http.Error(w, "use POST", http.StatusMethodNotAllowed)
}
