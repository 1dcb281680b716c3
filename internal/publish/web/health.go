package web

import (
	"encoding/json"
	"net/http"
	"time"
)

// stuckAfter is how long a connected board's goroutine may go without reporting.
const stuckAfter = 5 * time.Second

// serveHealth says whether the daemon works. A board that is unplugged or out
// of sight is no fault of the daemon's, and a restart would not mend it.
func (site Site) serveHealth(w http.ResponseWriter, _ *http.Request) {
	type board struct {
		Name      string `json:"name"`
		Connected bool   `json:"connected"`
		State     string `json:"state"`
	}
	health := struct {
		Status string  `json:"status"`
		Boards []board `json:"boards"`
	}{Status: "ok"}
	code := http.StatusOK
	for _, b := range site.Boards() {
		health.Boards = append(health.Boards, board{b.Name, b.Connected, b.Estimate.State.String()})
		if b.Connected && time.Since(b.ReportedAt) > stuckAfter {
			health.Status, code = "stuck", http.StatusServiceUnavailable
		}
	}
	writeJSON(w, code, health)
}

func writeJSON(w http.ResponseWriter, code int, value any) {
	body, err := json.Marshal(value)
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(code)
	_, _ = w.Write(append(body, '\n')) // A client that has left needs no answer.
}
