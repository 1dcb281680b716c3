// Package learned is what the filter has learned of each board, and the
// versioned TOML file that keeps it from one run to the next.
package learned

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"trackd/internal/fusion/prior"
	"trackd/internal/model/board"
)

// maxBoards bounds a File. The longest unused are forgotten.
const maxBoards = 16

// File holds one Record for each board, the latest first.
type File struct {
	Records []Record
}

// Record is what is known of one board. Its slices are never changed in place.
type Record struct {
	Key
	prior.Board
}

// Key says of which board something was learned.
type Key struct {
	Serial string // as the board states it, or else on USB; empty if unknown
	Name   string
	// Description is a digest of the sensors' places, scales and delays as they
	// were given. What is learned is a correction to those, and fits no others.
	Description string
}

// KeyOf returns the key of a board that is described as b.
func KeyOf(serial, name string, b *board.Board) Key {
	digest, imu := sha256.New(), &b.IMU
	fmt.Fprintf(digest, "%s %.6f %.6f %.6f %.6f %d %d", b.Profile, b.DiodesM, imu.BoardFromIMU,
		imu.GyroScale, imu.AccelScale, imu.GyroDelay.Microseconds(), imu.AccelDelay.Microseconds())
	return Key{strings.ToValidUTF8(cmp.Or(b.Serial, serial), "?"), name, fmt.Sprintf("%x", digest.Sum(nil)[:8])}
}

func (k Key) sameBoard(other Key) bool {
	return k.Serial == other.Serial && (k.Serial != "" || k.Name == other.Name)
}

// Find returns what applies to a board, or nil. One with no serial number, as in
// a recording, is taken for the board that last had its name.
func (f *File) Find(k Key) *prior.Board {
	applies := func(r Record) bool { return k.sameBoard(r.Key) || k.Serial == "" && k.Name == r.Name }
	i := slices.IndexFunc(f.Records, applies)
	if i < 0 || f.Records[i].Description != k.Description {
		return nil
	}
	return new(f.Records[i].Board)
}

// Put makes r the latest record, in place of that board's last.
func (f *File) Put(r Record) {
	f.Records = slices.DeleteFunc(f.Records, func(old Record) bool { return r.sameBoard(old.Key) })
	f.Records = slices.Insert(f.Records[:min(len(f.Records), maxBoards-1)], 0, r)
}
