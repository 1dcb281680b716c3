package decode

import (
	"time"

	"trackd/internal/device"
	"trackd/internal/model/lighthouse"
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

// bySeniority returns first the station that is in view, or was seen last.
func (l *light) bySeniority(at time.Duration) (a, b *beacon) {
	a, b = &l.beacons[0], &l.beacons[1]
	if b.run > 0 && (a.run == 0 || b.flashAt > a.flashAt && !a.inView(at)) {
		return b, a
	}
	return a, b
}

// role is a station's place in a pair, where that is known.
type role uint8

const (
	roleUnknown role = iota
	roleLeader
	roleFollower
)

// leaderIndex is the index of the pair's leader, once b has a role.
func (b *beacon) leaderIndex() int {
	if b.role == roleLeader {
		return b.index
	}
	return 1 - b.index
}

// partnerRole returns c's role if it is b's partner: it flashes just after b or
// just before, and they take turns to sweep. A stranger that slides past does not.
func (b *beacon) partnerRole(c *beacon) role {
	if b.run == 0 {
		return roleUnknown
	}
	slots, due := b.nearest(c.flashAt)
	offset := c.flashAt - due
	switch {
	case (offset.Abs() - followerDelay).Abs() > followerMargin, !b.coder.takesTurns(b.slot+slots, &c.coder, c.slot):
		return roleUnknown
	case offset < 0:
		return roleLeader
	default:
		return roleFollower
	}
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
	case !l.paired && leader.index != 0 && l.d.counts.Sweeps == [lighthouse.MaxStations]uint64{}:
		l.swap() // nothing has been delivered yet, so the leader can be station 0
	}
	l.noteLeader(leader.index)
}

func (l *light) noteLeader(index int) {
	l.paired, l.leaderIndex = true, index
	l.d.stations.setLeader(index)
}

func (l *light) swap() {
	l.deliver()
	l.beacons[0].index, l.beacons[1].index = l.beacons[1].index, l.beacons[0].index
}

// readBit takes the data bit of b's latest flash, slots after the one before,
// and returns the info block if that completes one.
func (l *light) readBit(b *beacon, slots int, data lighthouse.Bit) (info lighthouse.Info, ok bool) {
	if b.crowded() {
		b.recognizers = [maxRemembered]lighthouse.Recognizer{}
	} else if !b.named() && b.run > patience { // before that, the bias may still be misjudged
		for i := range l.d.stations.remembered {
			b.recognizers[i].Push(&l.d.stations.remembered[i], b.slot, data)
		}
	}
	b.ootx.Skip(slots - 1)
	outcome, payload := b.ootx.Push(data)
	if outcome == lighthouse.Block {
		info, ok = lighthouse.ParseInfo(payload)
	}
	if outcome != lighthouse.Pending && !ok {
		l.d.drop(device.DropBadInfoBlock)
	}
	return info, ok
}

// identify takes an info block with a correct CRC, unless it is a stranger's. A
// flash that starts within b's and ends a data bit later lends it its bits. So a
// station in view cannot change its id, nor get one from long flashes just after a crowd.
func (l *light) identify(b *beacon, info lighthouse.Info) {
	suspect := b.crowdedAt > 0 && b.run-b.crowdedAt < 2*lighthouse.BlockFrameBits && b.coder.biasTicks() >= dataTicks-fitTicks
	if suspect || b.identified && info.ID != b.info.ID {
		return
	}
	b.coder.hold()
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
		b.familiar = stations.find(info.ID) >= 0
		l.promote(info)
	}
	stations.setInfo(b.index, info, false)
	b.info, b.identified = info, true
	if b.role == roleUnknown && b.coder.paired() {
		// Its partner is out of sight, but the mode tells which of them leads.
		b.role = roleFollower
		if info.Mode == lighthouse.ModeB {
			b.role = roleLeader
		}
		l.noteLeader(b.leaderIndex())
	}
}
