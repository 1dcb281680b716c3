package learned

import (
	"fmt"
	"math"

	"github.com/pelletier/go-toml/v2"

	"trackd/internal/fusion/prior"
	"trackd/internal/model/geom"
	"trackd/internal/store"
	"trackd/internal/store/tomlfile"
)

const version = 1

// Format is the file. The oldest records are left out if it would be too large.
var Format = &store.Format[File]{
	Name: "boards.toml", Holds: "boards", Kind: "record of boards", Version: version,
	Remedy: "delete it, and they will be learned again",
	Heading: `# What trackd has learned of each board. It is only a starting point, and is
# learned again if this file is deleted. A rotation is a quaternion [x, y, z, w].`,
	Document: documentOf,
}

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

func documentOf(f *File) store.Document[File] {
	const headingBytes = 1 << 10
	doc, size := &document{Version: version}, headingBytes
	for i := range f.Records {
		table := tableOf(&f.Records[i])
		alone, _ := toml.Marshal(document{version, []boardTable{table}}) // A fault shows when the whole is marshalled.
		size += len(alone)
		if size > tomlfile.MaxBytes {
			break
		}
		doc.Boards = append(doc.Boards, table)
	}
	return doc
}

func tableOf(r *Record) boardTable {
	list := store.VecList
	rows := func(m geom.Mat) [][]float64 { return [][]float64{list(m.X), list(m.Y), list(m.Z)} }
	t := boardTable{
		Serial: r.Serial, Name: r.Name, Description: r.Description,
		GyroBiasRadPerS: list(r.GyroBiasRadPerS), AccelBiasMPerS2: list(r.AccelBiasMPerS2), DelayS: r.DelayS,
		GyroGain: rows(r.GyroGain), AccelGain: rows(r.AccelGain),
		PositionM: list(r.IMUFromBoard.Position), Rotation: store.QuatList(r.IMUFromBoard.Rotation),
	}
	for _, d := range r.Diodes {
		t.DiodeOffsetsM, t.DiodeDelaysRad = append(t.DiodeOffsetsM, list(d.OffsetM)), append(t.DiodeDelaysRad, d.DelayRad)
	}
	for i, n := 0, r.Size(); i < n; i++ {
		t.Covariance = append(t.Covariance, r.Covariance[i*n:i*n+i+1])
	}
	return t
}

// Content implements store.Document.
func (doc *document) Content(c *store.Checker) *File {
	f := new(File)
	for i := range doc.Boards {
		c.Table = fmt.Sprintf("[[board]] number %d", i+1)
		f.Records = append(f.Records, doc.Boards[i].record(c))
	}
	return f
}

// record checks the table's shape, and leaves its values to Record.Check.
func (t *boardTable) record(c *store.Checker) Record {
	vec := func(key string, values []float64) geom.Vec { return c.Vec(key, values, math.Inf(1)) }
	mat := func(key string, rows [][]float64) geom.Mat {
		rows = store.Sized(c, key, rows, 3)
		return geom.Mat{X: vec(key, rows[0]), Y: vec(key, rows[1]), Z: vec(key, rows[2])}
	}
	r := Record{Key{t.Serial, t.Name, t.Description}, prior.Board{
		GyroBiasRadPerS: vec("gyro_bias_rad_per_s", t.GyroBiasRadPerS),
		AccelBiasMPerS2: vec("accel_bias_m_per_s2", t.AccelBiasMPerS2),
		GyroGain:        mat("gyro_gain", t.GyroGain), AccelGain: mat("accel_gain", t.AccelGain), DelayS: t.DelayS,
		IMUFromBoard: geom.Pose{Position: vec("position_m", t.PositionM), Rotation: c.Rotation("rotation", t.Rotation)},
	}}
	for i, delayRad := range store.Sized(c, "diode_delays_rad", t.DiodeDelaysRad, len(t.DiodeOffsetsM)) {
		r.Diodes = append(r.Diodes, prior.Diode{OffsetM: vec("diode_offsets_m", t.DiodeOffsetsM[i]), DelayRad: delayRad})
	}
	n := r.Size()
	for i, row := range store.Sized(c, "covariance", t.Covariance, n) {
		store.Sized(c, "a row of covariance", row, i+1)
		if c.Err != nil {
			return r
		}
	}
	r.Covariance = make([]float64, n*n)
	for i, row := range t.Covariance {
		for j, value := range row {
			r.Covariance[i*n+j], r.Covariance[j*n+i] = value, value
		}
	}
	if err := r.Check(); err != nil {
		c.Fail("%v", err)
	}
	return r
}
