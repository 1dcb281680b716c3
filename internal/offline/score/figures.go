package score

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Figures are measurements by name. One that does not apply is absent.
type Figures map[string]float64

// String returns every figure on one line, in the order of their names.
func (f Figures) String() string {
	words := make([]string, 0, len(f))
	for _, name := range slices.Sorted(maps.Keys(f)) {
		words = append(words, fmt.Sprintf("%s=%.4g", name, f[name]))
	}
	return strings.Join(words, " ")
}

// Check returns an error that names each limit that is missed. Limits look like
// "rms_mm<=1.5 coverage>=0.99". A figure that is absent or NaN misses its limit.
func (f Figures) Check(limits ...string) error {
	form := regexp.MustCompile(`^(\w+)([<>]=)(.+)$`)
	var missed []string
	for limit := range strings.FieldsSeq(strings.Join(limits, " ")) {
		parts := form.FindStringSubmatch(limit)
		if parts == nil {
			return fmt.Errorf("limit %q: write it like rms_mm<=1.5 or coverage>=0.99", limit)
		}
		bound, err := strconv.ParseFloat(parts[3], 64)
		if err != nil {
			return fmt.Errorf("limit %q: %q is not a number", limit, parts[3])
		}
		value, measured := f[parts[1]]
		met := value <= bound
		if parts[2] == ">=" {
			met = value >= bound
		}
		if !measured || !met {
			missed = append(missed, limit)
		}
	}
	if len(missed) > 0 {
		return fmt.Errorf("missed %s: %v", strings.Join(missed, " "), f)
	}
	return nil
}
