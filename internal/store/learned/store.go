package learned

import (
	"errors"
	"fmt"

	"github.com/pelletier/go-toml/v2"

	"trackd/internal/store/atomicfile"
	"trackd/internal/store/tomlfile"
)

// Version is the file's format.
const Version = 1

// ErrCorrupt marks a file that exists, is not too new, and cannot be used.
var ErrCorrupt = errors.New("not a valid record of boards")

const heading = `# What trackd has learned of each board. It is only a starting point, and is
# learned again if this file is deleted. A rotation is a quaternion [x, y, z, w].

`

// Load reads and checks the file at path.
func Load(path string) (*File, error) {
	data, err := tomlfile.Read(path)
	if err != nil {
		return nil, err
	}
	f, err := parse(data)
	switch {
	case errors.Is(err, tomlfile.ErrTooNew):
		return nil, fmt.Errorf("%s: %w", path, err)
	case err != nil:
		return nil, fmt.Errorf("%s: %w: %w (delete it, and they will be learned again)", path, ErrCorrupt, err)
	}
	return f, nil
}

func parse(data []byte) (*File, error) {
	var doc document
	if err := tomlfile.Decode(data, Version, &doc); err != nil {
		return nil, err
	}
	if doc.Version < 1 {
		return nil, errors.New("it has no line `version = 1`")
	}
	f := new(File)
	for i := range doc.Boards {
		r, err := doc.Boards[i].record()
		if err != nil {
			return nil, fmt.Errorf("[[board]] number %d: %w", i+1, err)
		}
		f.Records = append(f.Records, r)
	}
	return f, nil
}

// Save replaces the file at path, atomically. It refuses a record that Load
// would refuse, and leaves out the oldest if the file would be too large.
func Save(path string, f *File) error {
	doc := document{Version: Version}
	for i := range f.Records {
		if err := f.Records[i].Check(); err != nil {
			return fmt.Errorf("%s: board %q: %w", path, f.Records[i].Name, err)
		}
		doc.Boards = append(doc.Boards, tableOf(&f.Records[i]))
	}
	for ; ; doc.Boards = doc.Boards[:len(doc.Boards)-1] {
		body, err := toml.Marshal(doc)
		if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		if data := append([]byte(heading), body...); len(data) <= tomlfile.MaxBytes {
			return atomicfile.Write(path, data)
		}
	}
}
