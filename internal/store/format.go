// Package store keeps what trackd remembers in versioned TOML files. A Format
// reads and writes one kind of file, and a File is one of them in the state
// directory, which daemons may share. The packages below hold the formats.
package store

import (
	"errors"
	"fmt"

	"github.com/pelletier/go-toml/v2"

	"trackd/internal/store/atomicfile"
	"trackd/internal/store/tomlfile"
)

// ErrCorrupt marks a file that exists, is not too new, and cannot be used.
var ErrCorrupt = errors.New("not a valid")

// Format is how a T is stored.
type Format[T any] struct {
	Name    string // of the file in the state directory
	Holds   string // what the log calls its content
	Kind    string // what an error calls the file
	Remedy  string // for a corrupt one
	Heading string // the comment that opens it
	Version int    // the newest that is read
	// Document returns the content as it stands on disk.
	Document func(*T) Document[T]
}

// Document points to a struct with TOML tags and a key "version". Its arrays are
// slices, so that one of the wrong length is noticed rather than padded or cut.
type Document[T any] interface {
	// Content returns what the document holds, and tells the checker of any fault.
	Content(*Checker) *T
}

// Load reads and checks the file at path. Test its error for fs.ErrNotExist,
// ErrCorrupt and tomlfile.ErrTooNew.
func (f *Format[T]) Load(path string) (*T, error) {
	data, err := tomlfile.Read(path)
	if err != nil {
		return nil, err
	}
	content, err := f.Parse(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return content, nil
}

// Save replaces the file at path, atomically.
func (f *Format[T]) Save(path string, content *T) error {
	data, err := f.Marshal(content)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return atomicfile.Write(path, data)
}

// Parse returns the checked content of a file's bytes.
func (f *Format[T]) Parse(data []byte) (*T, error) {
	doc := f.Document(new(T))
	version, err := tomlfile.Decode(data, f.Version, doc)
	switch {
	case errors.Is(err, tomlfile.ErrTooNew):
		return nil, err
	case err != nil:
	case version < 1:
		err = errors.New("it has no line `version = 1`")
	default:
		var check Checker
		content := doc.Content(&check)
		err = check.Err
		if err == nil {
			return content, nil
		}
	}
	return nil, fmt.Errorf("%w %s: %w (%s)", ErrCorrupt, f.Kind, err, f.Remedy)
}

// Marshal returns a file's bytes. It refuses what Parse would refuse.
func (f *Format[T]) Marshal(content *T) ([]byte, error) {
	body, err := toml.Marshal(f.Document(content))
	if err != nil {
		return nil, err
	}
	data := append([]byte(f.Heading+"\n\n"), body...)
	_, err = f.Parse(data)
	return data, err
}
