package main

import (
	"errors"
	"time"
)

// seconds is a flag for a length of time, written as 8, 1.5s or 2m.
type seconds time.Duration

func (*seconds) Type() string { return "time" }

func (s *seconds) String() string {
	if *s == 0 {
		return "0"
	}
	return time.Duration(*s).String()
}

func (s *seconds) Set(text string) error {
	length, err := time.ParseDuration(text)
	if err != nil {
		length, err = time.ParseDuration(text + "s")
	}
	if err != nil || length < 0 {
		return errors.New("give a time such as 8, 1.5s or 2m")
	}
	*s = seconds(length)
	return nil
}
