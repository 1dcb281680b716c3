package calibration

import (
	"errors"
	"fmt"
	"os"

	"github.com/pelletier/go-toml/v2"

	"trackd/internal/store/atomicfile"
	"trackd/internal/store/tomlfile"
)

// Version is the newest format. Save writes the oldest that holds its file:
// version 2 adds the rotors' offsets, and Lighthouse 2.0 stations.
const Version = 2

// What can be wrong with a file that exists. Test for them, and for
// fs.ErrNotExist, with errors.Is.
var (
	ErrCorrupt = errors.New("not a valid calibration")
	ErrTooNew  = tomlfile.ErrTooNew
)

const heading = `# trackd calibration. Lengths are in metres and angles in radians; a rotation
# is a quaternion [x, y, z, w]; a pair is [horizontal, vertical].

`

// Load reads and checks the calibration at path.
func Load(path string) (*File, error) {
	data, err := tomlfile.Read(path)
	if err != nil {
		return nil, err
	}
	f, err := parse(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return f, nil
}

// Save replaces the file at path, atomically. It refuses a calibration that
// Load would refuse, and leaves a file of a newer version untouched.
func Save(path string, f *File) error {
	data, err := format(f)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() {
		if _, err := Load(path); errors.Is(err, ErrTooNew) {
			return err
		}
	}
	return atomicfile.Write(path, data)
}

func format(f *File) ([]byte, error) {
	body, err := toml.Marshal(documentOf(f))
	if err != nil {
		return nil, err
	}
	data := append([]byte(heading), body...)
	if _, err := parse(data); err != nil {
		return nil, err
	}
	return data, nil
}

func parse(data []byte) (*File, error) {
	var doc document
	err := tomlfile.Decode(data, Version, &doc)
	switch {
	case errors.Is(err, ErrTooNew):
		return nil, err
	case err != nil:
		return nil, corrupt(err)
	case doc.Version < 1:
		return nil, corrupt(errors.New("it has no line `version = 1`"))
	}
	f, err := doc.file()
	if err != nil {
		return nil, corrupt(err)
	}
	return f, nil
}

func corrupt(cause error) error {
	return fmt.Errorf("%w: %w (mend it, or run `trackd calibrate` again)", ErrCorrupt, cause)
}
