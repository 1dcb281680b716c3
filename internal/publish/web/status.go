package web

import (
	"fmt"
	"net/http"
	"slices"
	"time"

	"trackd/internal/doctor"
	"trackd/internal/model/geom"
	"trackd/internal/publish/status"
)

// These types are the document at /status, in SI units and the world frame.
// page/daemon.js describes the same to the type checker.
type (
	statusJSON struct {
		Version string       `json:"version"`
		Boards  []boardJSON  `json:"boards"`
		View    viewJSON     `json:"view"`
		Outputs []outputJSON `json:"outputs"`
	}
	viewJSON struct {
		Origin     *poseJSON `json:"origin"` // forward is its -z
		Recenters  uint8     `json:"recenters"`
		Recentered bool      `json:"recentered"`
		Floor      bool      `json:"floor"` // the origin is on the floor
	}
	outputJSON struct {
		Name   string `json:"name"`
		Link   string `json:"link"` // "udp", "listens" or "dials"
		Peers  int    `json:"peers"`
		Sent   uint64 `json:"sent"`
		Failed uint64 `json:"failed"`
	}
	boardJSON struct {
		Name             string        `json:"name"`
		Port             string        `json:"port"`
		Profile          string        `json:"profile"`
		State            string        `json:"state"`
		Reason           *findingJSON  `json:"reason"`
		Settled          bool          `json:"settled"`
		Jumps            uint32        `json:"jumps"`
		Findings         []findingJSON `json:"findings"`
		Hints            []findingJSON `json:"hints"`
		Diodes           [][3]float64  `json:"diodes"`
		Mount            [3]float64    `json:"mount"`             // the eyes, in the board frame
		MountOrientation [4]float64    `json:"mount_orientation"` // they look along their -z
		Stations         []stationJSON `json:"stations"`
		Frame            *frameJSON    `json:"frame"`
		Hypotheses       int           `json:"hypotheses"`
		Poses            uint64        `json:"poses"`
		IMURate          float64       `json:"imu_rate"`
		Residual         float64       `json:"residual"`
		Latency          latencyJSON   `json:"latency"`
	}
	findingJSON struct {
		Fault   doctor.Fault `json:"fault"`
		Problem string       `json:"problem"`
		Advice  string       `json:"advice"`
	}
	stationJSON struct {
		Index     int         `json:"index"`
		ID        string      `json:"id"`
		Mode      string      `json:"mode"`
		InView    bool        `json:"in_view"`
		SweepRate float64     `json:"sweep_rate"`
		Pose      *poseJSON   `json:"pose"`
		Diodes    []diodeJSON `json:"diodes"`
	}
	diodeJSON struct {
		Visibility float64    `json:"visibility"`
		Lit        bool       `json:"lit"`
		Angles     [2]float64 `json:"angles"`
	}
	frameJSON struct {
		Homography *poseJSON `json:"homography"`
		Fused      *poseJSON `json:"fused"` // at the same moment
		Iterations int       `json:"iterations"`
		Residual   float64   `json:"residual"`
	}
	poseJSON struct {
		Position    [3]float64 `json:"position"`
		Orientation [4]float64 `json:"orientation"`
	}
	latencyJSON struct {
		Median float64 `json:"median"`
		P99    float64 `json:"p99"`
	}
)

func (s *Server) serveStatus(site Site) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Query().Has("fresh") {
			site.Pace.Hurry(time.Now())
		}
		boards, shared := site.Boards(), site.Shared()
		socket := status.Connection{Name: "ws://" + r.Host + "/ws", Peers: int(s.Metrics.WebSocket.Clients.Load())}
		document := statusJSON{Version: site.Version, Outputs: describeOutputs(boards, append(shared.Connections, socket))}
		v := &shared.View
		document.View = viewJSON{describePose(v.ViewFromWorld.Inverse()), v.Recenters, v.Recentered, v.FloorKnown}
		for i := range boards {
			document.Boards = append(document.Boards, describeBoard(&boards[i]))
		}
		writeJSON(w, http.StatusOK, document)
	}
}

// describeOutputs lists each UDP output once, summed over the boards, and then the connections.
func describeOutputs(boards []status.Snapshot, connections []status.Connection) (outputs []outputJSON) {
	for i := range boards {
		for _, o := range boards[i].Outputs {
			at := slices.IndexFunc(outputs, func(listed outputJSON) bool { return listed.Name == o.Name })
			if at < 0 {
				at, outputs = len(outputs), append(outputs, outputJSON{Name: o.Name, Link: "udp"})
			}
			outputs[at].Sent += o.Sent
			outputs[at].Failed += o.Failed
		}
	}
	for _, c := range connections {
		link := "listens"
		if c.Dials {
			link = "dials"
		}
		outputs = append(outputs, outputJSON{Name: c.Name, Link: link, Peers: c.Peers})
	}
	return outputs
}

func describeBoard(s *status.Snapshot) boardJSON {
	median, p99 := s.Latency.Quantiles()
	b := boardJSON{
		Name: s.Name, Port: s.Doctor.Port, Profile: s.Doctor.Profile, State: s.Estimate.State.String(),
		Settled: s.Estimate.Settled, Jumps: s.Estimate.Jumps,
		Findings: describeFindings(s.Doctor.Findings...), Hints: describeFindings(s.Hints...), Diodes: [][3]float64{},
		Mount: s.BoardFromEyes.Position.Array(), MountOrientation: s.BoardFromEyes.Rotation.Array(),
		Hypotheses: s.Fusion.Hypotheses, Poses: s.Poses, IMURate: s.Doctor.IMU.RateHz, Residual: s.Fusion.ResidualRad,
		Latency: latencyJSON{median.Seconds(), p99.Seconds()},
	}
	if s.Doctor.Reason.Fault != "" {
		b.Reason = &describeFindings(s.Doctor.Reason)[0]
	}
	for _, diode := range s.DiodesM {
		b.Diodes = append(b.Diodes, diode.Array())
	}
	for i, station := range s.Stations() {
		b.Stations = append(b.Stations, describeStation(&s.Board, i, station))
	}
	if f, fused := &s.Fusion.Frame, s.Fusion.Estimate.WorldFromBoard; f.Solved {
		b.Frame = &frameJSON{describePose(f.Homography), describePose(fused), f.Iterations, f.Residual}
	}
	return b
}

func describeStation(b *status.Board, index int, seen *doctor.Station) stationJSON {
	s := stationJSON{Index: index, Mode: seen.Mode, InView: seen.InView, SweepRate: seen.SweepRateHz}
	s.Diodes = []diodeJSON{}
	if seen.HasInfo {
		s.ID = fmt.Sprintf("%08X", seen.Info.ID)
	}
	if fused := &b.Fusion.Stations[index]; fused.Placed {
		s.Pose = describePose(fused.WorldFromStation)
	}
	for _, d := range seen.Diodes[:b.Doctor.DiodeCount] {
		s.Diodes = append(s.Diodes, diodeJSON{d.Visibility, d.Lit, d.AnglesRad})
	}
	return s
}

func describeFindings(findings ...doctor.Finding) []findingJSON {
	described := []findingJSON{}
	for _, f := range findings {
		described = append(described, findingJSON{f.Fault, f.Problem, f.Advice})
	}
	return described
}

func describePose(p geom.Pose) *poseJSON { return &poseJSON{p.Position.Array(), p.Rotation.Array()} }
