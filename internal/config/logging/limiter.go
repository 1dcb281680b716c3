package logging

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"time"
)

// Each message may come burst times at once, and then once every refill.
const (
	burst  = 10
	refill = 10 * time.Second
)

// maxBudgets bounds memory, should messages ever hold varying text.
const maxBudgets = 1024

// limiter drops a message that comes too often, and counts the drops in the
// next one that passes. Loggers made by With have budgets of their own, so one
// board's troubles do not silence another's.
type limiter struct {
	slog.Handler
	scope   string
	budgets *budgets
}

func (l *limiter) Handle(ctx context.Context, record slog.Record) error {
	suppressed, ok := l.budgets.spend(topic{l.scope, record.Message}, record.Time)
	if !ok {
		return nil
	}
	if suppressed > 0 {
		record = record.Clone()
		record.AddAttrs(slog.Int("suppressed", suppressed))
	}
	return l.Handler.Handle(ctx, record)
}

func (l *limiter) WithAttrs(attrs []slog.Attr) slog.Handler {
	return &limiter{l.Handler.WithAttrs(attrs), l.scope + fmt.Sprint(attrs), l.budgets}
}

func (l *limiter) WithGroup(name string) slog.Handler {
	return &limiter{l.Handler.WithGroup(name), l.scope + name, l.budgets}
}

type topic struct{ scope, message string }

// budget is a token bucket, kept as the time at which it will be full again.
type budget struct {
	fullAt     time.Time
	suppressed int
}

type budgets struct {
	mu      sync.Mutex
	byTopic map[topic]budget
}

func (b *budgets) spend(t topic, now time.Time) (suppressed int, ok bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.byTopic == nil || len(b.byTopic) >= maxBudgets {
		b.byTopic = make(map[topic]budget)
	}
	left := b.byTopic[t]
	owed := max(left.fullAt.Sub(now), 0)
	if owed > (burst-1)*refill {
		left.suppressed++
		b.byTopic[t] = left
		return 0, false
	}
	b.byTopic[t] = budget{fullAt: now.Add(owed + refill)}
	return left.suppressed, true
}
