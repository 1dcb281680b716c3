package score

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"os"
	"regexp"
	"slices"
	"sync"
	"time"

	"trackd/internal/device/text/plaintext"
	"trackd/internal/device/text/table"
	"trackd/internal/model/geom"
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

// ReadTUM reads rows of "t x y z qx qy qz qw", in any encoding and with any
// separator. A header that names all eight may order them, set them among other
// columns, and give other units. Titles, empty rows and # comments are passed over.
func ReadTUM(r io.Reader) ([]Sample, error) {
	text, err := plaintext.NewReader(r)
	if err != nil {
		return nil, err
	}
	var (
		path   []Sample
		row    table.Row
		header table.Names
		indent int // the header's
		layout columns
	)
	lines := bufio.NewScanner(text)
	lines.Split(plaintext.ScanLines)
	for number := 1; lines.Scan(); number++ {
		data, comment := splitPose(&row, lines.Bytes())
		if len(path) == 0 && !row.IsData() {
			if len(data) == 0 {
				row.Split(comment)
			}
			if names := row.Names(); names.Find(poseNames()[len(poseNames())-1]) >= 0 {
				header, indent = names, row.Indent()
			}
			continue
		}
		if row.Len() == 0 {
			continue
		}
		var s Sample
		if len(path) == 0 {
			layout, err = columnsUnder(header.Over(&row), &row)
		}
		if err == nil && layout.width == 0 && row.Indent() > indent {
			err = errors.New("its first cell is empty")
		}
		if err == nil {
			s, err = layout.read(&row)
		}
		if err != nil {
			const form = "each row must be t x y z qx qy qz qw, unless a header gives those names another order"
			return nil, fmt.Errorf("line %d: %w: %s", number, err, form)
		}
		path = append(path, s)
	}
	if err := lines.Err(); err != nil {
		return nil, fmt.Errorf("reading poses: %w", err)
	}
	return path, nil
}

// splitPose cuts a line into a row, and returns its two parts.
func splitPose(row *table.Row, line []byte) (data, comment []byte) {
	data = bytes.TrimPrefix(plaintext.Trim(line), []byte("```")) // as pasted from Markdown
	if at := bytes.IndexByte(data, '#'); at >= 0 && table.IsComment(data[at:]) {
		data, comment = data[:at], data[at+1:]
	}
	row.Split(data)
	if row.Len() < poseValues && bytes.Contains(data, []byte(".")) { // commas, tabs and spaces may be mixed
		row.Split(bytes.Join(bytes.Fields(bytes.ReplaceAll(data, []byte(","), []byte(" "))), []byte(" ")))
	}
	return data, comment
}

const poseValues = 8

// poseNames is compiled on first use, which spares the daemon its memory.
var poseNames = sync.OnceValue(func() []*regexp.Regexp {
	return slices.Concat(
		[]*regexp.Regexp{table.TimeName},
		table.Components(`^|t|p|pos|position|translation`, "xyz"),
		table.Components(`q|quat|quaternion|rot|rotation|orientation`, "xyzw"),
	)
})

// columns is where a row has t x y z qx qy qz qw, and the units of the first four.
type columns struct {
	at                            []int
	width                         int // 0 where there may be any others
	secondsPerUnit, metresPerUnit float64
}

func columnsUnder(header table.Names, first *table.Row) (columns, error) {
	c := columns{at: header.FindAll(poseNames()), secondsPerUnit: 1, metresPerUnit: 1}
	if c.at == nil || slices.Max(c.at) >= first.Len() {
		if w := header.Find(poseNames()[poseValues-1]); w >= 0 && w < header.Find(poseNames()[4]) {
			return c, errors.New("the header puts qw first, but does not name all eight columns")
		}
		c.at, c.width = []int{0, 1, 2, 3, 4, 5, 6, 7}, poseValues
		return c, nil
	}
	c.secondsPerUnit = cmp.Or(header.SecondsPerUnit(c.at[0]), 1)
	if header.Has(c.at[1], "mm") {
		c.metresPerUnit = 1e-3
	} else if header.Has(c.at[1], "cm") {
		c.metresPerUnit = 1e-2
	}
	return c, nil
}

func (c *columns) read(row *table.Row) (Sample, error) {
	if c.width > 0 && row.Len() != c.width || row.Len() <= slices.Max(c.at) {
		return Sample{}, fmt.Errorf("%d fields", row.Len())
	}
	v := [poseValues]float64{c.secondsPerUnit, c.metresPerUnit, c.metresPerUnit, c.metresPerUnit, 1, 1, 1, 1}
	for i, column := range c.at {
		value, err := row.Number(column)
		v[i] *= value
		if err != nil || !(math.Abs(v[i]) < latestS) {
			return Sample{}, fmt.Errorf("%.20q is not a usable number", row.Text(column))
		}
	}
	rotation := geom.QuatOf(v[4:]).Unit()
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
		const row = "%.6f %.6f %.6f %.6f %.7f %.7f %.7f %.7f\n"
		if _, err := fmt.Fprintf(out, row, s.At.Seconds(), p.X, p.Y, p.Z, q.X, q.Y, q.Z, q.W); err != nil {
			return err
		}
	}
	return out.Flush()
}
