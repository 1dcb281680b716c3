package adjust

import (
	"fmt"
	"math"
	"strings"
	"text/tabwriter"

	"trackd/internal/model/geom"
	"trackd/internal/store/calibration"
)

// unit is how a value is printed.
type unit struct {
	name     string
	size     float64 // in SI units
	decimals int
}

var (
	millimetres   = unit{"mm", 1e-3, 2}
	milliradians  = unit{"mrad", 1e-3, 3}
	perKiloradian = unit{"1/krad", 1e-3, 3}
	degrees       = unit{"deg", geom.Degree, 3}
	percent       = unit{"%", 0.01, 3}
	milliseconds  = unit{"ms", 1e-3, 3}
	degreesPerS   = unit{"deg/s", geom.Degree, 3}
	metresPerS2   = unit{"m/s²", 1, 3}
)

func (u unit) format(value float64) string {
	scale := math.Pow10(u.decimals)
	return fmt.Sprintf("%.*f", u.decimals, math.Round(value/u.size*scale)/scale+0) // +0 turns -0 into 0
}

// section is a table, with its cells parted by tabs.
type section []string

func (s *section) row(cells ...string) { *s = append(*s, strings.Join(cells, "\t")) }

// values adds a row of parameters, unless none of them was ever free.
func (s *section) values(name string, u unit, parameters ...parameter) {
	cells, estimated := []string{fmt.Sprintf("  %s (%s)", name, u.name)}, false
	for _, x := range parameters {
		estimated = estimated || x.uncertainty > 0
		if x.sigma > 0 {
			cells = append(cells, u.format(x.value)+" ± "+u.format(x.uncertainty))
		} else {
			cells = append(cells, u.format(x.value)+" held")
		}
	}
	if estimated {
		s.row(cells...)
	}
}

// showing returns the triple with other values, and its own uncertainties.
func (t *triple) showing(v geom.Vec) []parameter {
	shown := *t
	shown.set(v)
	return shown[:]
}

func (r *Result) describe(m *model) {
	for _, g := range m.segments {
		r.seconds += (g.estimates[len(g.estimates)-1].At - g.estimates[0].At).Seconds()
	}
	r.sections = append(r.sections, r.residualSection(m))
	for i := range r.File.Stations {
		s := &r.File.Stations[i]
		r.sections = append(r.sections, stationSection(s, &m.stations[s.Index]))
	}
	if len(r.baselines) > 0 {
		var apart section
		apart.row("Between stations")
		for i, b := range m.baselines() {
			distance := parameter{value: b.wayM.Norm(), sigma: guessSigmaM, uncertainty: r.baselines[i].sigmaM}
			apart.values(fmt.Sprintf("distance from %d to %d", b.from, b.to), millimetres, distance)
		}
		r.sections = append(r.sections, apart)
	}
	r.sections = append(r.sections, boardSection(&m.board))
}

func (r *Result) residualSection(m *model) (s section) {
	s.row("Residuals", "before", "after")
	add := func(name string, u unit, before, after float64) {
		s.row(fmt.Sprintf("  %s (%s)", name, u.name), u.format(before), u.format(after))
	}
	for _, station := range r.File.Stations {
		i := station.Index
		add(fmt.Sprint("light of station ", i), milliradians, r.before.lightRad[i], r.after.lightRad[i])
	}
	units := [sensors]unit{degreesPerS, metresPerS2, degreesPerS}
	for kind, name := range [sensors]string{gyro: "gyro", accel: "accelerometer", attitude: "QC's rate"} {
		if m.has[kind] {
			add(name, units[kind], r.before.readings[kind], r.after.readings[kind])
		}
	}
	add("outlying hits", percent, r.before.outlierShare(), r.after.outlierShare())
	return s
}

func stationSection(stored *calibration.Station, m *stationModel) (s section) {
	title := fmt.Sprint("Station ", stored.Index)
	if stored.HasInfo {
		title += fmt.Sprint(", id ", stored.Info.ID)
	}
	axes := "x or horizontal\ty or vertical\tz"
	if stored.Info.Channel != 0 {
		title, axes = fmt.Sprint(title, ", channel ", stored.Info.Channel), "x or plane 0\ty or plane 1\tz"
	}
	if m.position[0].sigma == 0 {
		title += " (the reference)"
	}
	s.row(title, axes)
	s.values("position", millimetres, m.position.showing(stored.WorldFromStation.Position)...)
	s.values("rotation vector", degrees, m.rotation.turn.showing(stored.WorldFromStation.Rotation.Log())...)
	for k, term := range opticsTerms {
		s.values(term.name, term.unit, m.rotors[0][k], m.rotors[1][k])
	}
	s.values("stagger of the rotors", millimetres, m.stagger)
	return s
}

func boardSection(m *boardModel) (s section) {
	s.row("Board", "x", "y", "z")
	for i := range m.diodes {
		s.values(fmt.Sprint("diode ", i), millimetres, m.diodes[i][:]...)
	}
	s.values("IMU position", millimetres, m.imuPosition[:]...)
	s.values("IMU rotation vector", degrees, m.imuAxes.turn.showing(m.imuAxes.quat().Log())...)
	s.values("gyro scale", percent, m.gyroScale[:]...)
	s.values("accelerometer scale", percent, m.accelScale[:]...)
	s.values("gyro delay", milliseconds, m.gyroDelay)
	s.values("accelerometer delay", milliseconds, m.accelDelay)
	return s
}

// Report returns the residuals before and after, and each value with its standard deviation.
func (r *Result) Report() string {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 3, ' ', 0)
	fmt.Fprintf(table, "Fitted %d hits over %.1f s.\n", r.after.hits, r.seconds)
	for _, s := range r.sections {
		fmt.Fprintf(table, "\n%s\n", strings.Join(s, "\n"))
	}
	const key = "\n± is one standard deviation. A held value was not estimated: the motion said too little about it."
	fmt.Fprintln(table, strings.Join(append([]string{key}, r.notes...), "\n"))
	_ = table.Flush() // a strings.Builder cannot fail
	return text.String()
}
