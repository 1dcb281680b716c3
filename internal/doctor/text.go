package doctor

import (
	"fmt"
	"strings"
	"text/tabwriter"

	"trackd/internal/device"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
)

// Text returns the report for people: what is seen, then what to do.
func (r *Report) Text() string { return r.Seen() + r.Verdict() }

// Seen returns the figures, as lines of Row.
func (r *Report) Seen() string {
	if r.Lines.Count == 0 {
		return ""
	}
	var text strings.Builder
	row := func(label, format string, values ...any) {
		text.WriteString(Row(label, fmt.Sprintf(format, values...)))
	}
	r.writeStream(row)
	r.writeIMU(row)
	for i := range r.Stations {
		if station := &r.Stations[i]; station.InView {
			row(fmt.Sprintf("Station %d", i), "%s", station.describe())
			r.writeDiodes(&text, station)
		}
	}
	return text.String()
}

// Row returns a paragraph beside its label.
func Row(label, paragraph string) string { return wrap(fmt.Sprintf("%-11s", label), paragraph) }

// Verdict returns each finding with its advice, or says that there is none.
func (r *Report) Verdict() string {
	var text strings.Builder
	findings := r.Findings
	if r.Reason.Fault != "" && (len(findings) == 0 || findings[0] != r.Reason) {
		findings = append([]Finding{r.Reason}, findings...)
	}
	for _, f := range findings {
		label := "Warning"
		if f.Blocking {
			label = "Fault"
		}
		fmt.Fprintf(&text, "%s (%s)\n%s%s", label, f.Fault, wrap("  ", f.Problem), wrap("  -> ", f.Advice))
	}
	if len(findings) == 0 {
		text.WriteString("No faults found.\n")
	}
	return text.String()
}

type rowFunc func(label, format string, values ...any)

func (r *Report) writeStream(row rowFunc) {
	dialects := map[device.Dialect]string{
		device.DialectUnknown: "unknown",
		device.DialectRaw:     "raw (trackd's firmware)",
		device.DialectStock:   "stock (the course's firmware)",
		device.DialectTable:   "table (bare rows, taken as 120 a second)",
	}
	l := &r.Lines
	if r.Profile != board.VRduino {
		dialects[device.DialectRaw] = "raw"
	}
	row("Dialect", "%s", dialects[r.Dialect])
	row("Board", "%s, %d diodes", r.Profile, r.DiodeCount)
	row("Lines", "%d in %.1f s (%.0f a second): %d broken, %d dropped by the board, %d passed over",
		l.Count, r.Window.Seconds(), l.RateHz, l.Broken, l.Unsent, l.PassedOver)
	if l.Drops.Total() > 0 {
		row("Not used", "%s", l.Drops)
	}
	if l.Restarts > 0 {
		row("Restarts", "%d", l.Restarts)
	}
	if l.PulseRateHz > 0 {
		row("Light", "%.0f pulses and %.0f sync flashes a second", l.PulseRateHz, l.FlashRateHz)
	}
}

func (r *Report) writeIMU(row rowFunc) {
	imu := &r.IMU
	switch {
	case imu.RateHz > 0:
		row("IMU", "%.0f samples a second; noise %.2f deg/s and %.3f m/s² a sample",
			imu.RateHz, imu.GyroNoiseRadPerS/geom.Degree, imu.AccelNoiseMPerS2)
	case imu.AttitudeRateHz > 0:
		row("IMU", "%.0f QC orientations a second, and no raw samples", imu.AttitudeRateHz)
	default:
		row("IMU", "none")
		return
	}
	if imu.Rest.Seen {
		row("", "at rest: gyro bias %s deg/s, gravity %.2f m/s²",
			triple(imu.Rest.GyroBiasRadPerS.Scale(1/geom.Degree)), imu.Rest.GravityMPerS2.Norm())
	}
	if imu.RateHz > 0 && imu.GyroBiasRadPerS != (geom.Vec{}) {
		row("", "filter's biases: gyro %s deg/s, accelerometer %s m/s²",
			triple(imu.GyroBiasRadPerS.Scale(1/geom.Degree)), triple(imu.AccelBiasMPerS2))
	}
	switch {
	case imu.Axes.Wrong:
		row("", "axes disagree with the light")
	case imu.Axes.Agreed:
		row("", "axes agree with the light")
	default:
		row("", "axes not checked: that takes turning the board in view of a station")
	}
}

func triple(v geom.Vec) string { return fmt.Sprintf("(%.2f, %.2f, %.2f)", v.X, v.Y, v.Z) }

func (s *Station) describe() string {
	id, mode := "id not heard", "mode unknown"
	if s.HasInfo {
		id = fmt.Sprintf("id %d (0x%08x)", s.Info.ID, s.Info.ID)
	}
	if s.Info.Channel != 0 {
		mode = "Lighthouse 2.0 on channel " + s.Mode
	} else if s.Mode != "" {
		mode = "mode " + s.Mode
	}
	return fmt.Sprintf("%s, %s, %.0f sweeps a second", id, mode, s.SweepRateHz)
}

func (r *Report) writeDiodes(text *strings.Builder, station *Station) {
	const indent = "         \t"
	table := tabwriter.NewWriter(text, 0, 0, 1, ' ', tabwriter.AlignRight)
	fmt.Fprintln(table, indent+"diode\t  visible\t  noise (mrad)\t  reflections\t")
	var dark diodeSet
	for i, d := range station.Diodes[:r.DiodeCount] {
		if d.hitShare == 0 {
			dark |= 1 << i
			continue
		}
		noise := "-"
		if d.NoiseRad > 0 {
			noise = fmt.Sprintf("%.3f", 1e3*d.NoiseRad)
		}
		fmt.Fprintf(table, indent+"%d\t%.0f%%\t%s\t%.1f%%\t\n", i, 100*d.Visibility, noise, 100*d.Reflections)
	}
	_ = table.Flush() // A Builder does not fail.
	if dark != 0 {
		text.WriteString(Row("", "unseen: "+dark.String()))
	}
}

// wrap breaks a paragraph to a terminal's width, and indents it to its prefix.
func wrap(prefix, paragraph string) string {
	const width = 100
	var text strings.Builder
	line := prefix
	for word := range strings.FieldsSeq(paragraph) {
		if len(line) > len(prefix) && len(line)+len(word) > width {
			text.WriteString(strings.TrimRight(line, " ") + "\n")
			line = strings.Repeat(" ", len(prefix))
		}
		line += word + " "
	}
	return text.String() + strings.TrimRight(line, " ") + "\n"
}
