package score

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"os"
	"strconv"
	"strings"
	"time"
	"unicode"

	"trackd/internal/geom"
)

// latestS is the largest time that a time.Duration holds, with room to add to it.
const latestS = 4e9

// LoadTUM reads a trajectory file, as ReadTUM does.
func LoadTUM(path string) ([]Sample, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	samples, err := ReadTUM(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return samples, nil
}

// ReadTUM reads lines of "t x y z qx qy qz qw", separated by spaces, tabs or
// commas. Empty lines and # comments are passed over.
func ReadTUM(r io.Reader) ([]Sample, error) {
	var path []Sample
	lines := bufio.NewScanner(r)
	for number := 1; lines.Scan(); number++ {
		text, _, _ := strings.Cut(strings.TrimPrefix(lines.Text(), "\ufeff"), "#")
		fields := strings.FieldsFunc(text, func(c rune) bool { return c == ',' || unicode.IsSpace(c) })
		if len(fields) == 0 {
			continue
		}
		s, err := parseSample(fields)
		if err != nil {
			return nil, fmt.Errorf("line %d: %w: each line must be t x y z qx qy qz qw, as plain text", number, err)
		}
		path = append(path, s)
	}
	if err := lines.Err(); err != nil {
		return nil, fmt.Errorf("reading poses: %w", err)
	}
	return path, nil
}

func parseSample(fields []string) (Sample, error) {
	var v [8]float64
	if len(fields) != len(v) {
		return Sample{}, fmt.Errorf("%d fields", len(fields))
	}
	for i, field := range fields {
		var err error
		if v[i], err = strconv.ParseFloat(field, 64); err != nil || !(math.Abs(v[i]) < latestS) {
			return Sample{}, fmt.Errorf("%.20q is not a usable number", field)
		}
	}
	rotation := geom.Quat{X: v[4], Y: v[5], Z: v[6], W: v[7]}.Unit()
	if !rotation.Finite() {
		return Sample{}, errors.New("the quaternion is zero")
	}
	return Sample{time.Duration(math.Round(v[0] * 1e9)), geom.Pose{Rotation: rotation, Position: geom.VecOf(v[1:])}}, nil
}

// WriteTUM writes a trajectory in the form that ReadTUM reads.
func WriteTUM(w io.Writer, path iter.Seq[Sample]) error {
	out := bufio.NewWriter(w)
	for s := range path {
		p, q := s.Pose.Position, s.Pose.Rotation
		if _, err := fmt.Fprintf(out, "%.6f %.6f %.6f %.6f %.7f %.7f %.7f %.7f\n", s.At.Seconds(), p.X, p.Y, p.Z, q.X, q.Y, q.Z, q.W); err != nil {
			return err
		}
	}
	return out.Flush()
}
