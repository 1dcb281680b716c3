package adjust

import (
	"trackd/internal/device"
	"trackd/internal/geom"
	"trackd/internal/nav"
	"trackd/internal/score"
	"trackd/internal/track"
)

// findAxes looks for an IMU that is mounted far from how it is described, such
// as a quarter or half turn. The tracker cannot follow such a board, and the
// adjustment cannot turn that far. So it tracks on light alone, and finds the
// rotation that carries the IMU's turns to the board's (Kabsch).
func findAxes(play Source, options track.Options, epochs []*observations) (boardFromIMU geom.Quat, wrong bool, err error) {
	var rates []reading
	for _, o := range epochs {
		rates = append(append(rates, o.readings[gyro]...), o.readings[attitude]...)
	}
	if len(rates) == 0 {
		return boardFromIMU, false, nil
	}
	options.OnNotice = nil
	lit, err := observe(lightOnly(play), options)
	if err != nil {
		return boardFromIMU, false, err
	}
	var pairs []turnPair
	for _, o := range lit {
		pairs = append(pairs, pairTurns(o.estimates, rates)...)
	}
	var sum geom.Mat
	for _, pair := range pairs {
		sum = sum.Add(geom.Outer(pair.seen, pair.felt))
	}
	found, described := score.NearestRotation(sum), epochs[len(epochs)-1].board.IMU.BoardFromIMU.Rotation
	const leastPairs, clearlyBetter, farRad = 10, 0.6, 8 * geom.Degree
	wrong = len(pairs) >= leastPairs && found.AngleTo(described) > farRad &&
		mismatch(pairs, found) < clearlyBetter*mismatch(pairs, described)
	return found, wrong, nil
}

func lightOnly(play Source) Source {
	return func(handle func(*device.Message) error) error {
		return play(func(m *device.Message) error {
			switch m.Kind {
			case device.KindIMU, device.KindAttitude, device.KindGyro, device.KindAccel:
				return nil
			default:
				return handle(m)
			}
		})
	}
}

// turnPair is one turn as the light saw it, in the board's axes, and as the IMU
// felt it, in its own.
type turnPair struct{ seen, felt geom.Vec }

// pairTurns keeps the turns that stand well above the light's noise, and whose
// size both agree on whatever the axes. That leaves out flips and IMU gaps.
func pairTurns(estimates []nav.Estimate, rates []reading) (pairs []turnPair) {
	const windowS, leastRad, agreement = 0.3, 5 * geom.Degree, 0.3
	var start *nav.Estimate
	for i := range estimates {
		e := &estimates[i]
		if e.State != nav.Tracking || start != nil && (e.At-start.At).Seconds() < windowS {
			continue
		}
		if start != nil {
			felt := geom.Identity()
			for _, r := range within(rates, start.At.Seconds(), e.At.Seconds(), reading.time) {
				felt = felt.Mul(geom.Exp(r.value.Scale(r.spanS)))
			}
			pair := turnPair{start.WorldFromBoard.Rotation.Inverse().Mul(e.WorldFromBoard.Rotation).Log(), felt.Log()}
			if size := pair.felt.Norm(); size > leastRad && square(pair.seen.Norm()/size-1) < square(agreement) {
				pairs = append(pairs, pair)
			}
		}
		start = e
	}
	return pairs
}

func mismatch(pairs []turnPair, boardFromIMU geom.Quat) (sumRad float64) {
	for _, pair := range pairs {
		sumRad += boardFromIMU.Rotate(pair.felt).Sub(pair.seen).Norm()
	}
	return sumRad
}
