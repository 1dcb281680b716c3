package calibration

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"trackd/internal/atomicfile"
)

// Version is the format that Save writes, and the newest that Load reads.
const Version = 1

// maxFileBytes is room for about two hundred boards of 32 diodes.
const maxFileBytes = 1 << 20

// What can be wrong with a file that exists. Test for them, and for
// fs.ErrNotExist, with errors.Is.
var (
	ErrCorrupt = errors.New("not a valid calibration")
	ErrTooNew  = errors.New("written by a newer trackd")
)

const heading = `# trackd calibration. Lengths are in metres and angles in radians; a rotation
# is a quaternion [x, y, z, w]; a pair is [horizontal, vertical].

`

// Load reads and checks the calibration at path.
func Load(path string) (*File, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }() // only read
	data, err := io.ReadAll(io.LimitReader(file, maxFileBytes+1))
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
	if len(data) > maxFileBytes {
		return nil, corrupt(fmt.Errorf("it is larger than %d bytes", maxFileBytes))
	}
	text, err := asSaved(data)
	if err != nil {
		return nil, corrupt(err)
	}
	// The version is read alone first, since a newer file may have any keys.
	var head struct{ Version int }
	if err := toml.Unmarshal(text, &head); err != nil {
		return nil, corrupt(located(err))
	}
	if head.Version > Version {
		return nil, fmt.Errorf("%w: it is version %d and this trackd reads up to %d (upgrade trackd)", ErrTooNew, head.Version, Version)
	}
	if head.Version < 1 {
		return nil, corrupt(fmt.Errorf("it has no line `version = %d`", Version))
	}
	var doc document
	if err := toml.NewDecoder(bytes.NewReader(text)).DisallowUnknownFields().Decode(&doc); err != nil {
		return nil, corrupt(located(err))
	}
	f, err := doc.file()
	if err != nil {
		return nil, corrupt(err)
	}
	return f, nil
}

// asSaved undoes what an editor may have done: a byte-order mark, UTF-16, and
// other line endings.
func asSaved(data []byte) ([]byte, error) {
	text, _, err := transform.Bytes(unicode.BOMOverride(unicode.UTF8.NewDecoder()), data)
	if err != nil {
		return nil, err
	}
	if bytes.IndexByte(text, 0) >= 0 {
		return nil, errors.New("it is binary, or UTF-16 with no byte-order mark")
	}
	return []byte(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(text))), nil
}

func corrupt(cause error) error {
	return fmt.Errorf("%w: %w (mend it, or run `trackd calibrate` again)", ErrCorrupt, cause)
}

// located adds the line to a TOML error, and quotes what came from the file.
func located(err error) error {
	if unknown, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		first := unknown.Errors[0]
		line, _ := first.Position()
		return fmt.Errorf("line %d: unknown key %q", line, strings.Join(first.Key(), "."))
	}
	if syntax, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := syntax.Position()
		return fmt.Errorf("line %d: %q", line, strings.TrimPrefix(syntax.Error(), "toml: "))
	}
	return fmt.Errorf("%q", err.Error())
}
