package calibration

import (
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/store"
)

// Format is the file. It is written in the oldest version that can hold it:
// version 2 adds the rotors' offsets, and Lighthouse 2.0 stations.
var Format = &store.Format[File]{
	Name: "stations.toml", Holds: "stations", Kind: "calibration", Version: 2,
	Remedy: "mend it, or run `trackd calibrate` again",
	Heading: `# trackd calibration. Lengths are in metres and angles in radians; a rotation
# is a quaternion [x, y, z, w]; a pair is [horizontal, vertical].`,
	Document: documentOf,
}

type document struct {
	Version  int            `toml:"version"`
	Source   string         `toml:"source,omitempty"`
	Stations []stationTable `toml:"station,omitempty"`
	Boards   []boardTable   `toml:"board,omitempty"`
}

type stationTable struct {
	Index   int          `toml:"index"`
	Channel int          `toml:"channel,omitempty" comment:"Of a Lighthouse 2.0 station."` // since version 2
	Pose    *poseTable   `toml:"pose,omitempty" comment:"Station to world."`
	Optics  *opticsTable `toml:"optics,omitempty" comment:"Used in place of the factory's."`
	Info    *infoTable   `toml:"info,omitempty" comment:"As the station broadcasts it. The id identifies the station."`
}

type poseTable struct {
	PositionM []float64 `toml:"position_m"`
	Rotation  []float64 `toml:"rotation"`
	SigmaM    float64   `toml:"sigma_m"`
	SigmaRad  float64   `toml:"sigma_rad"`
	World     int       `toml:"world,omitempty" comment:"Poses belong together only within one world."`
}

type opticsTable struct {
	PhaseRad    []float64 `toml:"phase_rad"`
	TiltRad     []float64 `toml:"tilt_rad"`
	CurvePerRad []float64 `toml:"curve_per_rad"`
	GibPhaseRad []float64 `toml:"gib_phase_rad"`
	GibMagRad   []float64 `toml:"gib_mag_rad"`
	Focal       []float64 `toml:"focal"`
	Centre      []float64 `toml:"centre"`

	// Since version 2.
	OgeePhaseRad []float64   `toml:"ogee_phase_rad,omitempty"`
	OgeeMag      []float64   `toml:"ogee_mag,omitempty"`
	OffsetM      [][]float64 `toml:"offset_m,omitempty"`
}

type infoTable struct {
	ID       *uint32     `toml:"id"`
	Firmware int         `toml:"firmware"`
	Protocol int         `toml:"protocol"`
	Hardware int         `toml:"hardware"`
	Mode     int         `toml:"mode"`
	Unlocks  int         `toml:"unlocks"`
	Faults   int         `toml:"faults"`
	Gravity  []int8      `toml:"gravity"`
	Optics   opticsTable `toml:"optics"`
}

type boardTable struct {
	Name    string      `toml:"name,omitempty"`
	Profile string      `toml:"profile"`
	DiodesM [][]float64 `toml:"diodes_m,multiline"`
	IMU     imuTable    `toml:"imu" comment:"IMU to board. A true value is (1 + scale) x the reading."`
}

type imuTable struct {
	PositionM   []float64 `toml:"position_m"`
	Rotation    []float64 `toml:"rotation"`
	GyroScale   []float64 `toml:"gyro_scale"`
	AccelScale  []float64 `toml:"accel_scale"`
	GyroDelayS  float64   `toml:"gyro_delay_s"`
	AccelDelayS float64   `toml:"accel_delay_s"`
}

// versionFor returns the oldest format that can hold f, so that an earlier
// release opens every file that it could use.
func versionFor(f *File) int {
	for i := range f.Stations {
		s := &f.Stations[i]
		if s.Info.Channel != 0 || s.Placed && s.World != 0 || s.HasOptics && hasOffsets(&s.Optics) {
			return 2
		}
	}
	return 1
}

func hasOffsets(optics *lighthouse.Optics) bool {
	return optics.Rotors[0].OffsetM != (geom.Vec{}) || optics.Rotors[1].OffsetM != (geom.Vec{})
}

func documentOf(f *File) store.Document[File] {
	doc := &document{Version: versionFor(f), Source: f.Source}
	for i := range f.Stations {
		doc.Stations = append(doc.Stations, stationTableOf(&f.Stations[i]))
	}
	for i := range f.Boards {
		doc.Boards = append(doc.Boards, boardTableOf(&f.Boards[i]))
	}
	return doc
}

func stationTableOf(s *Station) stationTable {
	table := stationTable{Index: s.Index, Channel: s.Info.Channel}
	if s.Placed {
		pose := s.WorldFromStation
		table.Pose = &poseTable{store.VecList(pose.Position), store.QuatList(pose.Rotation), s.SigmaM, s.SigmaRad, s.World}
	}
	if s.HasOptics {
		table.Optics = new(opticsTableOf(&s.Optics))
	}
	if info := s.Info; s.HasInfo {
		table.Info = &infoTable{
			ID: &info.ID, Firmware: info.Firmware, Protocol: info.Protocol, Hardware: info.Hardware, Mode: info.Mode,
			Unlocks: info.Unlocks, Faults: info.Faults, Gravity: info.Gravity[:], Optics: opticsTableOf(&info.Optics),
		}
	}
	return table
}

func opticsTableOf(optics *lighthouse.Optics) opticsTable {
	h, v := optics.Rotors[0], optics.Rotors[1]
	table := opticsTable{
		PhaseRad:    []float64{h.PhaseRad, v.PhaseRad},
		TiltRad:     []float64{h.TiltRad, v.TiltRad},
		CurvePerRad: []float64{h.CurvePerRad, v.CurvePerRad},
		GibPhaseRad: []float64{h.GibPhaseRad, v.GibPhaseRad},
		GibMagRad:   []float64{h.GibMagRad, v.GibMagRad},
		Focal:       []float64{h.Focal, v.Focal},
		Centre:      []float64{h.Centre, v.Centre},
	}
	if optics.Generation == lighthouse.V2 {
		table.OgeePhaseRad = []float64{h.OgeePhaseRad, v.OgeePhaseRad}
		table.OgeeMag = []float64{h.OgeeMag, v.OgeeMag}
	}
	if hasOffsets(optics) {
		table.OffsetM = [][]float64{store.VecList(h.OffsetM), store.VecList(v.OffsetM)}
	}
	return table
}

func boardTableOf(b *Board) boardTable {
	table := boardTable{Name: b.Name, Profile: b.Profile, IMU: imuTable{
		PositionM: store.VecList(b.IMU.BoardFromIMU.Position), Rotation: store.QuatList(b.IMU.BoardFromIMU.Rotation),
		GyroScale: store.VecList(b.IMU.GyroScale), AccelScale: store.VecList(b.IMU.AccelScale),
		GyroDelayS: b.IMU.GyroDelay.Seconds(), AccelDelayS: b.IMU.AccelDelay.Seconds(),
	}}
	for _, diode := range b.DiodesM {
		table.DiodesM = append(table.DiodesM, store.VecList(diode))
	}
	return table
}
