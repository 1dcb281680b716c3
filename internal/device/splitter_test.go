package device

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestSplitterGivesTheSameLinesHoweverTheBytesCome(t *testing.T) {
	long := strings.Repeat("x", 5*MaxLineBytes)
	text := "one\ntwo\r\n\r\nfour\rfive\n" + long + "\nseven\nunended"
	want := []string{"1 one", "2 two", "4 four", "5 five", "6 " + long[:cutLineBytes], "7 seven"}
	for _, size := range []int{1, 2, 3, 7, 64, MaxLineBytes, len(text)} {
		var s Splitter
		var got []string
		for chunk := range slices.Chunk([]byte(text), size) {
			s.Feed(chunk)
			for line, ok := s.Next(); ok; line, ok = s.Next() {
				got = append(got, fmt.Sprintf("%d %s", s.Number(), line))
			}
		}
		if rest := string(s.Rest()); !slices.Equal(got, want) || rest != "unended" {
			t.Errorf("in chunks of %d: lines %.20q and rest %q", size, got, rest)
		}
	}
}

func TestAnEndlessLineIsOneDropAndTakesNoMemory(t *testing.T) {
	var s Splitter
	p, chunk := NewParser(), []byte("@1 "+strings.Repeat("0", readBytes))
	allocations := testing.AllocsPerRun(1000, func() {
		s.Feed(chunk)
		for line, ok := s.Next(); ok; line, ok = s.Next() {
			p.Parse(line, 0)
		}
	})
	if counts := p.Counts(); allocations > 0 || counts.Lines != 1 || counts.Drops[DropTooLong] != 1 {
		t.Errorf("%v allocations a chunk, counts %+v", allocations, counts)
	}
}
