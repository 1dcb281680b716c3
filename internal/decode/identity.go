package decode

import (
	"time"

	"trackd/internal/device"
)

// This file decides which station a flash is from: first by its place in the
// slot, then by its first data bits, and last by the id in its info block.

// The second station of a pair flashes 20000 ticks after the first, give or take 5000.
const (
	followerDelay  = slot / 20
	followerMargin = followerDelay / 4
)

func (l *light) partner(b *beacon) *beacon {
	if b == &l.beacons[0] {
		return &l.beacons[1]
	}
	return &l.beacons[0]
}

// find returns the station for a flash at a time when none was due, or nil if
// it is no flash: a very wide hit, or some other lamp.
func (l *light) find(at time.Duration) *beacon {
	a, b := &l.beacons[0], &l.beacons[1]
	if b.run > 0 && (a.run == 0 || b.flashAt > a.flashAt) {
		a, b = b, a // a is the one seen last
	}
	if b.inView(at) && !a.inView(at) {
		a, b = b, a
	}
	switch {
	case a.inView(at) && b.inView(at):
		return nil
	case a.inView(at):
		return l.join(a, b, at)
	case b.resume(at):
		return b
	case a.resume(at):
		return a
	case a.periods > 0 && l.join(a, b, at) != nil:
		return b
	}
	// Nothing ties this flash to an earlier one. If it comes again, guess that it
	// is the last station seen; one stray pulse must not cost a known rhythm.
	repeated := (at - l.strayAt - slot).Abs() < followerDelay+followerMargin
	if l.strayAt = at; a.periods > 0 && !repeated {
		return nil
	}
	a.begin(at)
	*b = beacon{index: b.index}
	return a
}

// resume reports whether a flash keeps the rhythm that b had when last seen,
// more nearly than its partner would. The rhythm holds that well for minutes,
// but the station's bits must bear it out.
func (b *beacon) resume(at time.Duration) bool {
	if b.periods == 0 {
		return false
	}
	if _, due := b.nearest(at); (at - due).Abs() >= followerDelay/2 {
		return false
	}
	b.trusted, b.coder.steady = 0, 0
	b.identified, b.recognizers = false, [maxRemembered]recognizer{}
	return true
}

// join gives b a flash that is just after one of a's, or just before.
func (l *light) join(a, b *beacon, at time.Duration) *beacon {
	_, due := a.nearest(at)
	if ((at - due).Abs() - followerDelay).Abs() > followerMargin {
		return nil
	}
	if !b.resume(at) {
		b.begin(at)
	}
	// One pulse is too little to unsettle a station, but a new one must have its
	// place before its first sweep.
	if b.role = roleFollower; at < due {
		b.role = roleLeader
	}
	if b.newcomer = true; !a.settled {
		l.pair(a, b)
	}
	return b
}

// pair gives a the role that b has left it, and both the indexes that go with their roles.
func (l *light) pair(a, b *beacon) {
	leader, follower := a, b
	if b.role == roleLeader {
		leader, follower = b, a
	}
	leader.role, follower.role = roleLeader, roleFollower
	switch {
	case a.identified:
	case l.paired && leader.index != l.leaderIndex: // a's index was a wrong guess
		l.swap()
	case !l.paired && leader.index != 0 && l.d.counts.Sweeps == [MaxStations]uint64{}:
		l.swap() // nothing has been delivered yet, so the leader can be station 0
	}
}

func (l *light) noteLeader(index int) {
	l.paired, l.leaderIndex = true, index
	l.d.stations.setLeader(index)
}

func (l *light) swap() {
	l.deliver()
	l.beacons[0].index, l.beacons[1].index = l.beacons[1].index, l.beacons[0].index
}

// listen takes the data bit of b's latest flash, slots after the one before.
func (l *light) listen(b *beacon, slots int, data bit) {
	b.ootx.skip(slots - 1)
	switch outcome, payload := b.ootx.push(data); outcome {
	case ootxBlock:
		l.identify(b, payload)
	case ootxCorrupt:
		l.d.drop(device.DropBadInfoBlock)
	case ootxPending:
	}
	if other := l.partner(b); b.newcomer && b.run > 1 && other.confirmed(b.flashAt) {
		l.pair(other, b)
		l.noteLeader(b.leaderIndex())
		b.newcomer = false
	}
	if !b.identified {
		l.recognize(b, data)
	}
}

// identify takes an info block with a correct CRC.
func (l *light) identify(b *beacon, payload []byte) {
	info, ok := ParseInfo(payload)
	if !ok {
		l.d.drop(device.DropBadInfoBlock)
		return
	}
	stations, other := &l.d.stations, l.partner(b)
	l.d.counts.InfoBlocks++
	if stations.holds(other.index, info.ID) {
		if stations.heard(other.index) {
			l.swap()
			other.identified = false
		} else {
			stations.clearInfo(other.index)
		}
	}
	if !stations.heard(b.index) || !stations.holds(b.index, info.ID) {
		l.promote(info)
	}
	stations.setInfo(b.index, info, false)
	if b.identified = true; b.role == roleUnknown && schedules[b.coder.schedule].paired {
		// Its partner is out of sight, but the mode tells which of them leads.
		if b.role = roleFollower; info.Mode == modeB {
			b.role = roleLeader
		}
		l.noteLeader(b.leaderIndex())
	}
}
