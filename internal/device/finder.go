package device

import (
	"slices"
	"strings"
	"sync"
)

// The USB identity of a Teensy whose sketch has a serial port.
const teensyVendor = "16c0"

var teensyProducts = []string{"0483", "0487", "0489", "048b", "048c"}

func isTeensy(vendor, product string) bool {
	return strings.EqualFold(vendor, teensyVendor) && slices.Contains(teensyProducts, strings.ToLower(product))
}

// Found is a Teensy on USB.
type Found struct {
	Path   string
	Serial string // its USB serial number, which outlasts its path; may be empty
}

// Finder shares out boards among the links of one process. Each keeps the
// board that it has had, even if two swap names when a hub is replugged.
type Finder struct {
	list func() []Found

	mu      sync.Mutex
	serials map[*Link]string
}

// NewFinder returns a Finder that looks on USB.
func NewFinder() *Finder { return &Finder{list: listTeensies, serials: map[*Link]string{}} }

// candidates lists where a link may open its board: wherever the one it had
// is now, else its own path or any Teensy, but never another link's board.
func (f *Finder) candidates(l *Link) []Found {
	boards := f.list()
	slices.SortFunc(boards, func(a, b Found) int { return strings.Compare(a.Path, b.Path) })
	f.mu.Lock()
	defer f.mu.Unlock()
	if i := slices.IndexFunc(boards, func(b Found) bool { return f.owner(b) == l }); i >= 0 {
		return boards[i : i+1]
	}
	if l.wanted.Path != "" {
		named := Found{Path: l.wanted.Path}
		target := Resolve(l.wanted.Path)
		if i := slices.IndexFunc(boards, func(b Found) bool { return b.Path == target || b.Path == l.wanted.Path }); i >= 0 {
			named.Serial = boards[i].Serial
		}
		boards = []Found{named}
	}
	return slices.DeleteFunc(boards, func(b Found) bool { return f.owner(b) != nil })
}

func (f *Finder) owner(b Found) *Link {
	for l, serial := range f.serials {
		if serial != "" && serial == b.Serial {
			return l
		}
	}
	return nil
}

func (f *Finder) claim(l *Link, b Found) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.serials[l] = b.Serial
}

func (f *Finder) release(l *Link) {
	f.mu.Lock()
	defer f.mu.Unlock()
	delete(f.serials, l)
}
