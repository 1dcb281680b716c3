package device

import (
	"bytes"
	"time"

	"trackd/internal/device/text/table"
)

// NoArrival is the arrival time of a line that was read from a file.
const NoArrival time.Duration = -1

// ReopenedComment stands in a recording where the port was opened again.
const ReopenedComment = "# trackd: port reopened"

// A stream changes dialect at a HI line, when it is reopened, or after this
// many lines in a row of another one. Fewer are taken for debug prints.
const dialectRun = 16

// Parser turns the lines of one board into messages. It allocates nothing for
// a good line.
type Parser struct {
	message Message
	counts  Counts
	time    timeline
	tick    uint32 // of the line being read, if it has one

	dialect Dialect
	own     int // lines of that dialect since it began, or the port opened
	foreign int // lines in a row of another

	hello  hello
	rows   table.Frames
	frames frameSource
	clock  frameClock
	block  [maxBlockBytes]byte
}

// NewParser returns a Parser at the start of a stream.
func NewParser() *Parser {
	return &Parser{time: timeline{lastStamp: unknown, ticks: newTickClock()}, hello: hello{version: Version}}
}

// Counts returns what has been seen so far.
func (p *Parser) Counts() Counts { return p.counts }

// Dialect returns the dialect of the latest lines.
func (p *Parser) Dialect() Dialect { return p.dialect }

// NamedColumns reports whether a header has named the columns of bare rows.
func (p *Parser) NamedColumns() bool { return p.rows.Named() }

// Version returns the protocol version that the board last stated. While it is
// above Version, every line is dropped.
func (p *Parser) Version() int { return p.hello.version }

// Reopened tells the Parser that the port was closed and opened again, perhaps
// on other firmware. It has no effect before the first measurement.
func (p *Parser) Reopened() {
	p.own, p.foreign = 0, 0
	p.hello.version, p.hello.checksums, p.counts.IMUFault, p.counts.OldGateware = Version, false, NoIMUFault, false
	p.rows, p.frames, p.clock = table.Frames{}, fromNothing, frameClock{}
	p.time.restart()
}

// Parse reads one line, without its ending. It returns nil if the line is
// passed over, dropped or held back.
//
// The arrival is host time since the stream began, used to the microsecond as
// a recording keeps it. With NoArrival, the line's @ prefix stands in for it.
func (p *Parser) Parse(line []byte, arrival time.Duration) *Message {
	body, stamp, fault := cutPrefixes(line)
	if len(body) > MaxLineBytes || len(line) >= cutLineBytes {
		fault = DropTooLong
	}
	if table.IsComment(body) {
		if string(body) == ReopenedComment {
			p.Reopened()
		}
		return nil
	}
	if len(body) == 0 && fault == keep {
		return nil
	}
	if arrival >= 0 {
		stamp = arrival.Truncate(time.Microsecond)
	}
	p.counts.Lines++
	dialect := DialectUnknown
	if fault == keep {
		dialect, fault = p.read(body)
	}
	switch {
	case fault != keep:
		p.counts.Drops[fault]++
	case dialect == DialectUnknown:
		p.counts.PassedOver++
	case !p.admit(dialect):
		p.counts.Drops[DropOtherDialect]++
	case !p.frames.admit(p.message.Kind, dialect):
		p.counts.PassedOver++
	default:
		return p.deliver(dialect, stamp)
	}
	return nil
}

// read fills p.message, all but its time. The dialect is unknown for a line
// that is to be passed over.
func (p *Parser) read(line []byte) (Dialect, Drop) {
	body, hasSum, sumCorrect := cutChecksum(line)
	f := fields{rest: body}
	tag := f.word()
	switch {
	case hasSum && !sumCorrect:
		return DialectUnknown, DropChecksum
	case string(tag) == "HI":
		return DialectRaw, p.readHello(&f, hasSum)
	case p.hello.version > Version:
		return DialectUnknown, DropNewerVersion
	case p.hello.checksums && !hasSum:
		return DialectUnknown, DropChecksum
	case p.readRaw(tag, &f):
		return DialectRaw, f.end()
	case p.readStock(tag, &f):
		return DialectStock, f.end()
	case string(tag) == "AT" || bytes.HasPrefix(tag, []byte("AT+")):
		p.counts.ModemProbes++
		return DialectUnknown, keep
	default:
		return p.readRow(body)
	}
}

// admit reports whether a line of this dialect belongs to the stream. Table
// rows and stock lines may mix, since students print rows from the stock sketch.
func (p *Parser) admit(dialect Dialect) bool {
	if (dialect == DialectRaw) != (p.dialect == DialectRaw) {
		settled := p.own >= 3 && p.message.Kind != KindHello
		p.foreign++
		if settled && p.foreign < dialectRun {
			return false
		}
		p.own = 0
		p.time.changeSource()
	}
	if p.own == 0 || dialect != DialectTable {
		p.dialect = dialect
	}
	p.own, p.foreign = min(p.own+1, dialectRun), 0
	return true
}

// deliver gives p.message its time.
func (p *Parser) deliver(dialect Dialect, stamp time.Duration) *Message {
	m := &p.message
	m.Held, m.Restart, m.Stamped = nil, false, false
	placed := true
	switch {
	case m.Kind == KindPulse || m.Kind == KindIMU || m.Kind == KindSweep || m.Kind == KindHit:
		placed = p.time.byTick(m, p.tick, stamp)
	case dialect == DialectRaw:
		m.At = p.time.newest
	case stamp != NoArrival:
		placed = p.time.byStamp(m, stamp)
	default:
		p.time.byIndex(m)
	}
	p.counts.Drops[DropBadTime], p.counts.Restarts = p.time.refuted, p.time.restarts
	if !placed {
		return nil
	}
	if m.Held != nil {
		p.counts.Messages[m.Held.Kind]++
	}
	p.counts.Messages[m.Kind]++
	return m
}
