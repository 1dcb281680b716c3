package table

import (
	"regexp"
	"slices"
	"strings"
)

// Names is a header's cells, in lower case and with single spaces between their
// words: "Gyro_X (deg/s)" is "gyro x deg s".
type Names []string

// Names reads the row as a header.
func (r *Row) Names() Names {
	notInWord := func(c rune) bool { return !strings.ContainsRune("abcdefghijklmnopqrstuvwxyz0123456789µμ", c) }
	names := make(Names, r.n)
	for i := range names {
		names[i] = strings.Join(strings.FieldsFunc(strings.ToLower(r.Text(i)), notInWord), " ")
	}
	if r.spaced { // a comment sign, or a unit in brackets, is no column of its own
		return joinUnits(r, names)
	}
	return names
}

func joinUnits(r *Row, names Names) (joined Names) {
	for i, name := range names {
		switch last := len(joined) - 1; {
		case name == "":
		case last >= 0 && (r.cells[i].bracketed || r.Text(i)[0] == '('):
			joined[last] += " " + name
		default:
			joined = append(joined, name)
		}
	}
	return joined
}

// Find returns the first column whose name matches, or -1.
func (n Names) Find(pattern *regexp.Regexp) int { return slices.IndexFunc(n, pattern.MatchString) }

func (n Names) hold(pattern *regexp.Regexp) bool { return n.Find(pattern) >= 0 }

// FindAll returns each pattern's column, or nil unless each has one of its own.
func (n Names) FindAll(patterns []*regexp.Regexp) (columns []int) {
	for _, pattern := range patterns {
		column := n.Find(pattern)
		if column < 0 || slices.Contains(columns, column) {
			return nil
		}
		columns = append(columns, column)
	}
	return columns
}

// Has reports whether a column's name has any of those words, such as a unit.
func (n Names) Has(column int, words ...string) bool {
	return slices.ContainsFunc(strings.Fields(n[column]), func(word string) bool { return slices.Contains(words, word) })
}

// Over lines the names up with a row of data. pandas and R give the column of
// row numbers no name.
func (n Names) Over(r *Row) Names {
	if len(n) > 0 && r.n == len(n)+1 && isRowNumber(r.cells[0].value) {
		return slices.Concat(Names{""}, n)
	}
	return n
}

// TimeName matches the name of a column of times.
var TimeName = regexp.MustCompile(`^(field )?(t|time\w*|stamp|secs?|seconds|millis|micros)\b`)

// SecondsPerUnit returns the unit that a column of times states, or 0.
func (n Names) SecondsPerUnit(column int) float64 {
	switch {
	case n.Has(column, "ns", "nsec", "nanoseconds"):
		return 1e-9
	case n.Has(column, "us", "µs", "μs", "usec", "micros", "microseconds"):
		return 1e-6
	case n.Has(column, "ms", "msec", "millis", "milliseconds"):
		return 1e-3
	case n.Has(column, "s", "sec", "secs", "seconds"):
		return 1
	default:
		return 0
	}
}

// Components returns a pattern for each of a quantity's axes. With the stems
// "g|gyro" and the axis x, it matches "gx", "gyro x", "imu gyro raw x rad s" and "x gyro".
func Components(stems, axes string) (patterns []*regexp.Regexp) {
	for axis := range strings.SplitSeq(axes, "") {
		patterns = append(patterns, regexp.MustCompile(`\b(`+stems+`)(( \w+)* )?`+axis+`\b|^`+axis+` ?(`+stems+`)$`))
	}
	return patterns
}
