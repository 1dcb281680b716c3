//go:build !unix

package testkit

import (
	"os"
	"testing"
)

func openTerminal(tb testing.TB) (board, port *os.File) {
	tb.Helper()
	tb.Skip("this system has no pseudo-terminals")
	return nil, nil
}
