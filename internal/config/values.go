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
	unreadable error // kept for Validate, which knows the key
}

// Value returns the time.
func (d *Duration) Value() time.Duration { return d.value }

// UnmarshalText implements encoding.TextUnmarshaler.
func (d *Duration) UnmarshalText(text []byte) error {
	var err error
	if d.value, err = time.ParseDuration(strings.ReplaceAll(string(text), " ", "")); err != nil {
		d.unreadable = fmt.Errorf("%q is not a time: give its unit, as in \"20ms\"", text)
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
