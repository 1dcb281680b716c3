package chart

import (
	"os"
	"unsafe"

	"codeberg.org/go-fonts/liberation/liberationmonobold"
	"codeberg.org/go-fonts/liberation/liberationmonobolditalic"
	"codeberg.org/go-fonts/liberation/liberationmonoitalic"
	"codeberg.org/go-fonts/liberation/liberationmonoregular"
	"codeberg.org/go-fonts/liberation/liberationsansbold"
	"codeberg.org/go-fonts/liberation/liberationsansbolditalic"
	"codeberg.org/go-fonts/liberation/liberationsansitalic"
	"codeberg.org/go-fonts/liberation/liberationsansregular"
	"codeberg.org/go-fonts/liberation/liberationserifbold"
	"codeberg.org/go-fonts/liberation/liberationserifbolditalic"
	"codeberg.org/go-fonts/liberation/liberationserifitalic"
	"codeberg.org/go-fonts/liberation/liberationserifregular"
	"golang.org/x/sys/unix"
)

// gonum/plot parses its twelve fonts when any program that links it starts,
// which leaves 2 MB resident in a daemon that never draws. Nothing writes to
// them, so their pages can go back: the kernel reads them from the executable
// again when a plot needs them.
func init() {
	for _, font := range [][]byte{
		liberationmonobold.TTF, liberationmonobolditalic.TTF, liberationmonoitalic.TTF, liberationmonoregular.TTF,
		liberationsansbold.TTF, liberationsansbolditalic.TTF, liberationsansitalic.TTF, liberationsansregular.TTF,
		liberationserifbold.TTF, liberationserifbolditalic.TTF, liberationserifitalic.TTF, liberationserifregular.TTF,
	} {
		// Only whole pages: those at either end are shared with other variables.
		page := uintptr(os.Getpagesize())
		pages := font[-uintptr(unsafe.Pointer(&font[0]))%page:]
		_ = unix.Madvise(pages[:uintptr(len(pages))/page*page], unix.MADV_DONTNEED) // Failing only keeps them.
	}
}
