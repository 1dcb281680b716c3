package wire

import (
	"strconv"

	"trackd/internal/model/geom"
)

// AppendJSON appends one JSON object with the native datagram's content, the reason
// for its state, the view's accelerations, and how the world frame stands. Its vectors
// are the same float32 values, in the fewest digits that identify them.
func AppendJSON(b []byte, s *Sample) []byte {
	b = strconv.AppendFloat(append(b, `{"t":`...), s.At.Seconds(), 'f', 6, 64)
	b = strconv.AppendUint(append(b, `,"seq":`...), s.Seq, 10)
	b = jsonName(append(b, `,"board":`...), s.Board)
	b = append(append(b, `,"state":"`...), s.State.String()...)
	b = jsonMotion(append(b, `",`...), s.WorldFromBoard, s.VelocityMPerS, s.AngularRadPerS)
	b = jsonVec(append(b, `,"uncertainty":{"position":`...), s.PositionSigmaM)
	b = jsonVec(append(b, `,"orientation":`...), s.OrientationSigmaRad)
	b = jsonMotion(append(b, `},"view":{`...), s.View.ViewFromEyes, s.View.VelocityMPerS, s.View.AngularRadPerS)
	b = jsonVec(append(b, `,"acceleration":`...), s.View.AccelMPerS2)
	b = jsonVec(append(b, `,"angular_acceleration":`...), s.View.AngularRadPerS2)
	b = strconv.AppendUint(append(b, `,"recenters":`...), uint64(s.View.Recenters), 10)
	b = jsonFloat(append(b, `},"predict":`...), s.Ahead.Seconds())
	b = strconv.AppendUint(append(b, `,"session":`...), uint64(s.Session), 10)
	b = append(append(b, `,"reason":"`...), s.Reason.String()...)
	b = strconv.AppendBool(append(b, `","settled":`...), s.Settled)
	b = strconv.AppendUint(append(b, `,"jumps":`...), uint64(s.Jumps), 10)
	return append(b, '}')
}

func jsonMotion(b []byte, pose geom.Pose, velocity, angular geom.Vec) []byte {
	q := pose.Rotation
	b = jsonVec(append(b, `"position":`...), pose.Position)
	b = jsonArray(append(b, `,"orientation":`...), q.X, q.Y, q.Z, q.W)
	b = jsonVec(append(b, `,"velocity":`...), velocity)
	return jsonVec(append(b, `,"angular_velocity":`...), angular)
}

func jsonVec(b []byte, v geom.Vec) []byte { return jsonArray(b, v.X, v.Y, v.Z) }

func jsonArray(b []byte, values ...float64) []byte {
	separator := byte('[')
	for _, x := range values {
		b = jsonFloat(append(b, separator), x)
		separator = ','
	}
	return append(b, ']')
}

// jsonFloat adds zero so that -0 prints as 0.
func jsonFloat(b []byte, x float64) []byte { return strconv.AppendFloat(b, x+0, 'g', -1, 32) }

// jsonName quotes a name. CheckName has ruled out all else that needs escaping.
func jsonName(b []byte, name string) []byte {
	b = append(b, '"')
	for i := range len(name) {
		if name[i] == '"' || name[i] == '\\' {
			b = append(b, '\\')
		}
		b = append(b, name[i])
	}
	return append(b, '"')
}
