package config

import (
	"fmt"
	"strings"
	"time"
)

// Duration is a time written with its unit, such as "20ms". It is a struct so
// that a bare number in a file is refused rather than read as nanoseconds.
type Duration struct {
	value      time.Duration
	unreadable error // kept for check, whose caller knows the key
}

// Value returns the time.
func (d *Duration) Value() time.Duration { return d.value }

// UnmarshalText implements encoding.TextUnmarshaler.
func (d *Duration) UnmarshalText(text []byte) error {
	d.value, d.unreadable = time.ParseDuration(strings.ReplaceAll(string(text), " ", ""))
	return nil
}

func (d *Duration) check(longest time.Duration) error {
	if d.unreadable != nil {
		return fmt.Errorf("%w (write it as in \"20ms\")", d.unreadable)
	}
	if d.value < 0 || d.value > longest {
		return fmt.Errorf("%v is out of range: use 0s to %v", d.value, longest)
	}
	return nil
}

// List is a setting that may be repeated. In a file, a single value needs no brackets.
type List []string

// UnmarshalText implements encoding.TextUnmarshaler.
func (l *List) UnmarshalText(text []byte) error {
	*l = List{}
	if len(text) > 0 {
		*l = List{string(text)}
	}
	return nil
}
