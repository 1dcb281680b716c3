package sim

import (
	"math"
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
)

// This file holds the faults of the room: its stations, lamps and mirrors.

// neighbour stands 3 to 4 m from the board, to one side of our station. Its
// flashes cross ours 4 to 10 s after it appears.
func neighbour(s *Scene, during Span, r random) {
	home := s.Motion.HomeM
	aside := geom.Exp(geom.Vec{Y: r.sign() * r.between(15, 40) * geom.Degree})
	towards := aside.Rotate(s.Stations[0].WorldFromStation.Position.Sub(home).Unit())
	station := drawStation(r, home.Add(towards.Scale(r.between(3, 4))), home.Add(r.vec(0.3)))
	station.Foreign, station.SlowPPM, station.Hidden = true, r.sign()*r.between(10, 30), during.complement()
	slipS := 1e-6 * station.SlowPPM * (during.From.Seconds() + r.between(4, 10))
	// It sweeps the same axis as ours, or the other.
	station.Lag = duration(float64(1+r.IntN(2))*slotS - math.Mod(slipS, slotS))
	s.Stations = append(s.Stations, station)
}

func strobe(s *Scene, during Span, r random) {
	s.Light.Strobes = with(s.Light.Strobes, Strobe{during, 120 + r.sign()*r.between(0.02, 0.08), r.between(3000, 6500)})
}

// glossy is a table 0.15 to 0.4 m below the board. The image is straight below
// the board too, so the horizontal sweep meets the two at nearly the same time.
func glossy(s *Scene, during Span, r random) {
	topM := s.Motion.HomeM.Sub(geom.Vec{Y: r.between(0.15, 0.4)})
	s.Light.Mirrors = with(s.Light.Mirrors, Mirror{during, topM, geom.Up, r.between(0.85, 1)})
}

// mirrorBlocked is a wall along the line of sight, in which the station sees the
// board 25 to 45 degrees aside. Someone stands in the direct light for 2 to 8 s
// in every 14, first 3 to 6 s into the span.
func mirrorBlocked(s *Scene, during Span, r random) {
	station := &s.Stations[0]
	sightM := s.Motion.HomeM.Sub(station.WorldFromStation.Position)
	normal := sightM.Cross(geom.Up).Unit().Scale(r.sign())
	wallM := s.Motion.HomeM.Sub(normal.Scale(sightM.Norm() * math.Tan(r.between(25, 45)*geom.Degree) / 2))
	s.Light.Mirrors = with(s.Light.Mirrors, Mirror{during, wallM, normal, r.between(0.7, 1)})
	from := during.From + duration(r.between(3, 6))
	shade := Span{From: from, To: min(during.To, from+duration(r.between(2, 8)))}
	if during.To == math.MaxInt64 {
		shade.Every = 14 * time.Second
	}
	station.Shaded = with(station.Shaded, shade)
}

func wobble(s *Scene, during Span, r random) {
	s.Stations[0].Sways = with(s.Stations[0].Sways, Sway{
		Span: during, Knocks: duration(r.between(5, 9)), Decay: duration(r.between(1, 3)), Hertz: r.between(1.5, 6),
		TurnRad: geom.Exp(geom.Vec{Z: r.between(0, 2*math.Pi)}).Rotate(geom.Vec{X: r.between(0.0015, 0.006)}),
		StandM:  r.between(0, 1.5),
	})
}

func (s *Station) fail(f RotorFault) { s.Faults = with(s.Faults, f) }

func deadRotor(s *Scene, during Span, r random) {
	s.Stations[0].fail(RotorFault{Span: during, Axis: r.IntN(2), Kind: DeadRotor})
}

func frozenAxis(s *Scene, during Span, r random) {
	s.Stations[0].fail(RotorFault{Span: during, Axis: r.IntN(2), Kind: FrozenRotor})
}

func unsteadyAxis(s *Scene, during Span, r random) {
	s.Stations[0].fail(RotorFault{Span: during, Axis: r.IntN(2), Kind: TogglingRotor, Rad: r.between(0.004, 0.012)})
}

// badStation is either of the first two. Both its axes jump together, and stay for 30 to 500 ms or a multiple.
func badStation(s *Scene, during Span, r random) {
	station, dwell := &s.Stations[r.IntN(2)], duration(math.Exp(r.between(math.Log(0.03), math.Log(0.5))))
	for axis := range 2 {
		station.fail(RotorFault{during, axis, TogglingRotor, r.sign() * r.between(0.004, 0.012), dwell})
	}
}

// straySweeps lasts for 0.1 s in every 7 of the span.
func straySweeps(s *Scene, during Span, r random) {
	const length, interval, most = 100 * time.Millisecond, 7 * time.Second, 100
	for at, n := during.From, 0; at < during.To && n < most; at, n = at+interval, n+1 {
		for axis := range 2 {
			strayRad := r.sign() * r.between(63, 80) * geom.Degree
			s.Stations[0].fail(RotorFault{Span: Span{From: at, To: at + length}, Axis: axis, Kind: StrayRotor, Rad: strayRad})
		}
	}
}

func absent(s *Scene, during Span, _ random) {
	s.Stations[0].Hidden = with(s.Stations[0].Hidden, during)
}

// powerCycle lists each station a second time, as it comes back. A pair keeps in step.
func powerCycle(s *Scene, during Span, r random) {
	off, lag := during.lastingAtMost(10*time.Second), duration(r.between(0, 4*slotS))
	for i := range len(s.Stations) {
		back := s.Stations[i]
		back.Hidden = with(back.Hidden, Span{To: off.To})
		back.Lag, back.FirstBit = back.Lag+lag, r.IntN(lighthouse.BlockFrameBits)
		s.Stations[i].Hidden = with(s.Stations[i].Hidden, Span{From: off.From, To: math.MaxInt64})
		s.Stations = append(s.Stations, back)
	}
}

func retilted(s *Scene, _ Span, _ random) {
	pose := s.Stations[0].WorldFromStation
	left := pose.Rotation.Rotate(geom.Vec{Z: 1}).Cross(geom.Up).Unit()
	s.Stations[0].Remount(pose.Nudge(geom.Vec{}, left.Scale(15*geom.Degree)))
}

func upsideDown(s *Scene, _ Span, _ random) {
	s.Stations[0].Remount(s.Stations[0].WorldFromStation.Mul(geom.Pose{Rotation: geom.Exp(geom.Vec{Z: math.Pi})}))
}

func swapped(s *Scene, _ Span, _ random) {
	first, second := s.Stations[0].WorldFromStation, s.Stations[1].WorldFromStation
	s.Stations[0].Remount(second)
	s.Stations[1].Remount(first)
}

func exchanged(s *Scene, _ Span, _ random) {
	a, b := &s.Stations[0], &s.Stations[1]
	a.Info.Channel, b.Info.Channel = b.Info.Channel, a.Info.Channel
	a.Info.Mode, b.Info.Mode = b.Info.Mode, a.Info.Mode
	a.Follower, b.Follower = b.Follower, a.Follower
}

func secondAlone(s *Scene, _ Span, _ random) {
	second := &s.Stations[1]
	second.Remount(s.Stations[0].WorldFromStation)
	second.Follower, second.Info.Mode = false, 0
	s.Stations = s.Stations[1:]
}
