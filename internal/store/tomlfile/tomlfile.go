// Package tomlfile reads versioned TOML documents however an editor saved
// them, and explains what is wrong with one by its line and key.
package tomlfile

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
)

// MaxBytes is the size of the largest document.
const MaxBytes = 1 << 20

// ErrTooNew marks a document whose version key is above the newest known.
var ErrTooNew = errors.New("written for a newer trackd")

// Read returns the start of a file: enough for Decode, or for it to refuse.
func Read(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, MaxBytes+1))
}

// Decode sets the fields of the struct that into points to for which data has
// a key, and leaves the others alone. A key with no field is an error. The
// version is 0 if data gives none.
func Decode(data []byte, newest int, into any) (version int64, err error) {
	text, err := Text(data)
	if err != nil {
		return 0, err
	}
	if err := checkSize(text); err != nil {
		return 0, err
	}
	// The version is read alone first, since a newer document may have any keys.
	var keys map[string]any
	if err := toml.Unmarshal([]byte(text), &keys); err != nil {
		return 0, explain(err, text)
	}
	version, _ = keys["version"].(int64)
	if version > int64(newest) {
		return 0, fmt.Errorf("%w: it is version %d and this trackd reads up to %d (upgrade trackd)",
			ErrTooNew, version, newest)
	}
	for key, value := range keys {
		// A byte from a legacy code page does no harm in a comment, but in a
		// value there is no telling which letter it was.
		if strings.ContainsRune(fmt.Sprint(value), '\uFFFD') {
			return 0, fmt.Errorf("the value of %q is not UTF-8 (save the file as UTF-8)", key)
		}
	}
	if err := toml.NewDecoder(strings.NewReader(text)).DisallowUnknownFields().Decode(into); err != nil {
		return 0, explain(err, text)
	}
	return version, nil
}

// editorMarks holds other systems' line ends, the mark that joining two files
// leaves in the middle, and DOS's end of file.
var editorMarks = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n", "\uFEFF", "", "\x1A", "")

// Text returns data as UTF-8 with plain line ends. TOML starts with an
// ASCII character, so UTF-16 with no byte-order mark shows by its first zero.
func Text(data []byte) (string, error) {
	if len(data) > MaxBytes {
		return "", fmt.Errorf("it is larger than %d bytes", MaxBytes)
	}
	encoding := unicode.UTF8
	switch bytes.IndexByte(data, 0) {
	case 0:
		encoding = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case 1:
		encoding = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	}
	text, _, err := transform.String(unicode.BOMOverride(encoding.NewDecoder()), string(data))
	if err != nil || strings.ContainsRune(text, 0) || strings.HasPrefix(text, `{\rtf`) {
		return "", errors.New("it is not plain text (save it as plain text in UTF-8)")
	}
	return editorMarks.Replace(text), nil
}
