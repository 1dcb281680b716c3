//go:build !unix

package sim

import (
	"context"
	"errors"
)

// Serve needs pseudo-terminals, which this system does not have.
func (*Sim) Serve(context.Context, func(path string)) error {
	return errors.New("this system has no pseudo-terminals (use trackd --demo, " +
		"or write a file with --output and play it with trackd replay --realtime)")
}
