package logging

import (
	"encoding/json"
	"io"
	"log/slog"
	"strings"
	"testing"
	"time"

	"trackd/internal/testkit"
)

func TestARepeatedMessageIsLimitedAndCounted(t *testing.T) {
	var out strings.Builder
	handler := &limiter{Handler: slog.NewTextHandler(&out, nil), budgets: new(budgets)}
	head := handler.WithAttrs([]slog.Attr{slog.String("board", "head")})
	hand := handler.WithAttrs([]slog.Attr{slog.String("board", "hand")})
	start := time.Now()
	say := func(h slog.Handler, after time.Duration, message string) {
		if err := h.Handle(t.Context(), slog.NewRecord(start.Add(after), slog.LevelWarn, message, 0)); err != nil {
			t.Fatal(err)
		}
	}
	for range 1000 {
		say(head, 0, "gone")
	}
	say(head, 0, "other")
	say(hand, 0, "gone")
	say(head, refill, "gone")
	say(head, refill, "gone")
	for text, want := range map[string]int{
		"msg=gone board=head\n":                burst,
		"msg=gone board=head suppressed=990\n": 1,
		"msg=other board=head\n":               1,
		"msg=gone board=hand\n":                1,
	} {
		if got := strings.Count(out.String(), text); got != want {
			t.Errorf("%q was logged %d times, want %d", text, got, want)
		}
	}
}

func TestAStuckReaderBlocksNoOne(t *testing.T) {
	reader, writer := io.Pipe()
	defer reader.Close()
	log, flush := New(writer, Options{})
	for board := range 2 * queuedLines {
		log.With("board", board).Info("connected")
	}
	flush()
	line := make([]byte, 200)
	if n, _ := reader.Read(line); !strings.Contains(string(line[:n]), "board=0") {
		t.Errorf("the first line is %q, want the first message", line[:n])
	}
}

func TestDeviceTextStaysText(t *testing.T) {
	const hostile = "a\nlevel=ERROR \x1b[2J"
	for name, options := range map[string]Options{"text": {}, "json": {JSON: true}} {
		var out testkit.Buffer
		log, flush := New(&out, options)
		log.Debug("below the level")
		log.Warn("notice", "text", hostile)
		testkit.Eventually(t, "a line", func() bool { return out.String() != "" })
		flush()
		if got := out.String(); strings.Count(got, "\n") != 1 || strings.Contains(got, "\x1b") ||
			json.Valid([]byte(got)) != options.JSON {
			t.Errorf("%s: logged %q, want one line in that form with no controls", name, got)
		}
	}
}
