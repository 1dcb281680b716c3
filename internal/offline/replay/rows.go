package replay

import (
	"encoding/json"
	"strconv"

	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/solver"
)

func appendTUM(row []byte, e *nav.Estimate) []byte { return appendStampedPose(row, ' ', e) }

// csvHeader starts with TUM's columns, so that a script can read either.
func csvHeader(euler bool) string {
	const columns = "t,x,y,z,qx,qy,qz,qw,state,vx,vy,vz,wx,wy,wz,sigma_x,sigma_y,sigma_z,sigma_rx,sigma_ry,sigma_rz"
	if euler {
		return columns + ",yaw_deg,pitch_deg,roll_deg,reason\n"
	}
	return columns + ",reason\n"
}

func (w *Writer) appendCSV(row []byte, e *nav.Estimate) []byte {
	row = append(appendStampedPose(row, ',', e), ',')
	row = append(row, e.State.String()...)
	for _, v := range [...]geom.Vec{e.VelocityMPerS, e.AngularRadPerS, e.PositionSigmaM, e.OrientationSigmaRad} {
		row = appendVec(append(row, ','), ',', v)
	}
	if w.layout.Euler {
		row = appendVec(append(row, ','), ',', eulerDegrees(e.WorldFromBoard.Rotation))
	}
	return append(append(row, ','), e.Reason.String()...)
}

// jsonAppender writes the keys of the live json format that belong to the raw
// pose. The rest of that format describes a running daemon.
func (w *Writer) jsonAppender() func([]byte, *nav.Estimate) []byte {
	board, _ := json.Marshal(w.layout.Board) // a string always has a JSON form
	list := func(row []byte, before string, v geom.Vec) []byte {
		return append(appendVec(append(append(row, before...), '['), ',', v), ']')
	}
	return func(row []byte, e *nav.Estimate) []byte {
		row = appendSeconds(append(row, `{"t":`...), e.At)
		row = strconv.AppendUint(append(row, `,"seq":`...), w.rows, 10)
		row = append(append(row, `,"board":`...), board...)
		row = append(append(row, `,"state":"`...), e.State.String()...)
		row = list(row, `","position":`, e.WorldFromBoard.Position)
		row = appendQuat(append(row, `,"orientation":[`...), ',', e.WorldFromBoard.Rotation)
		row = list(row, `],"velocity":`, e.VelocityMPerS)
		row = list(row, `,"angular_velocity":`, e.AngularRadPerS)
		if w.layout.Euler {
			row = list(row, `,"yaw_pitch_roll_deg":`, eulerDegrees(e.WorldFromBoard.Rotation))
		}
		row = list(row, `,"uncertainty":{"position":`, e.PositionSigmaM)
		row = list(row, `,"orientation":`, e.OrientationSigmaRad)
		row = strconv.AppendBool(append(row, `},"settled":`...), e.Settled)
		row = strconv.AppendUint(append(row, `,"jumps":`...), uint64(e.Jumps), 10)
		row = append(append(row, `,"reason":"`...), e.Reason.String()...)
		return append(row, `"}`...)
	}
}

// eulerDegrees returns the course's yaw, pitch and roll.
func eulerDegrees(q geom.Quat) geom.Vec {
	yaw, pitch, roll := solver.CourseEuler(q)
	return geom.Vec{X: yaw, Y: pitch, Z: roll}.Scale(1 / geom.Degree)
}

func appendStampedPose(row []byte, separator byte, e *nav.Estimate) []byte {
	row = appendSeconds(row, e.At)
	row = appendVec(append(row, separator), separator, e.WorldFromBoard.Position)
	return appendQuat(append(row, separator), separator, e.WorldFromBoard.Rotation)
}

func appendVec(row []byte, separator byte, v geom.Vec) []byte {
	return micro.appendAll(row, separator, v.X, v.Y, v.Z)
}

func appendQuat(row []byte, separator byte, q geom.Quat) []byte {
	return fine.appendAll(row, separator, q.X, q.Y, q.Z, q.W)
}
