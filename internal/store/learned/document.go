package learned

import (
	"trackd/internal/fusion/prior"
	"trackd/internal/model/geom"
)

// document is a File as it stands on disk. Arrays are slices here, so that
// one of the wrong length is noticed rather than padded or cut.
type document struct {
	Version int          `toml:"version"`
	Boards  []boardTable `toml:"board,omitempty"`
}

type boardTable struct {
	Serial      string `toml:"serial,omitempty"`
	Name        string `toml:"name"`
	Description string `toml:"description"`

	GyroBiasRadPerS []float64   `toml:"gyro_bias_rad_per_s"`
	AccelBiasMPerS2 []float64   `toml:"accel_bias_m_per_s2"`
	DelayS          float64     `toml:"delay_s"`
	GyroGain        [][]float64 `toml:"gyro_gain,multiline"`
	AccelGain       [][]float64 `toml:"accel_gain,multiline"`
	PositionM       []float64   `toml:"position_m" comment:"Board to IMU."`
	Rotation        []float64   `toml:"rotation"`
	DiodeOffsetsM   [][]float64 `toml:"diode_offsets_m,multiline"`
	DiodeDelaysRad  []float64   `toml:"diode_delays_rad"`
	Covariance      [][]float64 `toml:"covariance,multiline" comment:"The lower triangle, row by row."`
}

func tableOf(r *Record) boardTable {
	q := r.IMUFromBoard.Rotation
	t := boardTable{
		Serial: r.Serial, Name: r.Name, Description: r.Description,
		GyroBiasRadPerS: list(r.GyroBiasRadPerS), AccelBiasMPerS2: list(r.AccelBiasMPerS2), DelayS: r.DelayS,
		GyroGain: rows(r.GyroGain), AccelGain: rows(r.AccelGain),
		PositionM: list(r.IMUFromBoard.Position), Rotation: []float64{q.X, q.Y, q.Z, q.W},
	}
	for _, d := range r.Diodes {
		t.DiodeOffsetsM, t.DiodeDelaysRad = append(t.DiodeOffsetsM, list(d.OffsetM)), append(t.DiodeDelaysRad, d.DelayRad)
	}
	for i, n := 0, r.Size(); i < n; i++ {
		t.Covariance = append(t.Covariance, r.Covariance[i*n:i*n+i+1])
	}
	return t
}

func list(v geom.Vec) []float64   { return []float64{v.X, v.Y, v.Z} }
func rows(m geom.Mat) [][]float64 { return [][]float64{list(m.X), list(m.Y), list(m.Z)} }

// record returns the table's values, once it has checked them.
func (t *boardTable) record() (Record, error) {
	var s shaper
	r := Record{Key{t.Serial, t.Name, t.Description}, prior.Board{
		GyroBiasRadPerS: s.vec("gyro_bias_rad_per_s", t.GyroBiasRadPerS), AccelBiasMPerS2: s.vec("accel_bias_m_per_s2", t.AccelBiasMPerS2),
		GyroGain: s.mat("gyro_gain", t.GyroGain), AccelGain: s.mat("accel_gain", t.AccelGain), DelayS: t.DelayS,
	}}
	q := sized(&s, "rotation", t.Rotation, 4)
	r.IMUFromBoard = geom.Pose{Position: s.vec("position_m", t.PositionM), Rotation: geom.Quat{X: q[0], Y: q[1], Z: q[2], W: q[3]}}
	for i, delayRad := range sized(&s, "diode_delays_rad", t.DiodeDelaysRad, len(t.DiodeOffsetsM)) {
		r.Diodes = append(r.Diodes, prior.Diode{OffsetM: s.vec("diode_offsets_m", t.DiodeOffsetsM[i]), DelayRad: delayRad})
	}
	n := r.Size()
	for i, row := range sized(&s, "covariance", t.Covariance, n) {
		sized(&s, "a row of covariance", row, i+1)
		if s.err != nil {
			return r, s.err
		}
	}
	r.Covariance = make([]float64, n*n)
	for i, row := range t.Covariance {
		for j, value := range row {
			r.Covariance[i*n+j], r.Covariance[j*n+i] = value, value
		}
	}
	return r, r.Check()
}
