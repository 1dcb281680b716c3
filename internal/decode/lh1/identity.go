package lh1

import (
	"time"

	"trackd/internal/decode/sink"
	"trackd/internal/device"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
)

// This file decides which station a flash is from: first by its place in the
// slot, then by its first data bits, and last by the id in its info block.

// The second station of a pair flashes 20000 ticks after the first, give or take 5000.
const (
	followerDelay  = slot / 20
	followerMargin = followerDelay / 4
)

func (d *Decoder) partner(b *source) *source {
	if b == &d.ours[0] {
		return &d.ours[1]
	}
	return &d.ours[0]
}

// bySeniority returns first the station that is in view, or was seen last.
func (d *Decoder) bySeniority(at time.Duration) (a, b *source) {
	a, b = &d.ours[0], &d.ours[1]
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
func (b *source) leaderIndex() int {
	if b.role == roleLeader {
		return b.index
	}
	return 1 - b.index
}

// partnerRole returns c's role if it is b's partner: it flashes just after b or
// just before, and they take turns to sweep. A foreign source that slides past does not.
func (b *source) partnerRole(c *source) role {
	if b.run == 0 {
		return roleUnknown
	}
	slots, due := b.nearest(c.flashAt)
	offset := c.flashAt - due
	switch {
	case (offset.Abs() - followerDelay).Abs() > followerMargin, !b.code.takesTurns(b.slot+slots, &c.code, c.slot):
		return roleUnknown
	case offset < 0:
		return roleLeader
	default:
		return roleFollower
	}
}

// pair gives a the role that b has left it, and both the indexes that go with their roles.
func (d *Decoder) pair(a, b *source) {
	leader, follower := a, b
	if b.role == roleLeader {
		leader, follower = b, a
	}
	leader.role, follower.role = roleLeader, roleFollower
	switch {
	case a.identified:
	case d.paired && leader.index != d.leaderIndex: // a's index was a wrong guess
		d.swap()
	case !d.paired && leader.index != 0 && d.out.Sweeps == [lighthouse.MaxStations]uint64{}:
		d.swap() // nothing has been delivered yet, so the leader can be station 0
	}
	d.noteLeader(leader.index)
}

// noteLeader says which index flashes first. ST lines call that station 0.
func (d *Decoder) noteLeader(index int) {
	if index != d.leaderIndex {
		a, b := d.out.Stations.Edit(0), d.out.Stations.Edit(1)
		a.WorldFromStation, b.WorldFromStation = b.WorldFromStation, a.WorldFromStation
		a.Surveyed, b.Surveyed = b.Surveyed, a.Surveyed
	}
	d.paired, d.leaderIndex = true, index
}

// Survey takes an ST line, whose number is the station's place in the order of flashes.
func (d *Decoder) Survey(number int, worldFromStation geom.Pose) {
	station := d.out.Stations.Edit(number ^ d.leaderIndex)
	station.WorldFromStation, station.Surveyed = worldFromStation, true
}

func (d *Decoder) station(b *source) *sink.Station { return d.out.Stations.At(b.index) }

func (d *Decoder) clearInfo(b *source) {
	station := d.out.Stations.Edit(b.index)
	*station = sink.Station{WorldFromStation: station.WorldFromStation, Surveyed: station.Surveyed}
}

func (d *Decoder) swap() {
	d.deliver()
	d.ours[0].index, d.ours[1].index = d.ours[1].index, d.ours[0].index
}

// readBit takes the data bit of b's latest flash, slots after the one before,
// and returns the info block if that completes one.
func (d *Decoder) readBit(b *source, slots int, data lighthouse.Bit) (info lighthouse.Info, ok bool) {
	if b.crowded() {
		b.recognizers = [maxRemembered]lighthouse.Recognizer{}
	} else if !b.named() && b.run > patience { // before that, the bias may still be misjudged
		for i := range d.remembered {
			b.recognizers[i].Push(&d.remembered[i], b.slot, data)
		}
	}
	b.ootx.Skip(slots - 1)
	outcome, payload := b.ootx.Push(data)
	if outcome == lighthouse.Block {
		info, ok = lighthouse.ParseInfo(payload)
	}
	if outcome != lighthouse.Pending && !ok {
		d.out.Drops[device.DropBadInfoBlock]++
	}
	return info, ok
}

// identify takes an info block with a correct CRC, unless it is a foreign source's. A
// flash that starts within b's and ends a data bit later lends it its bits. So a
// station in view cannot change its id, nor get one from long flashes just after a crowd.
func (d *Decoder) identify(b *source, info lighthouse.Info) {
	afterCrowd := b.crowdedAt > 0 && b.run-b.crowdedAt < 2*lighthouse.BlockFrameBits
	if afterCrowd && b.code.biasTicks() >= dataTicks-fitTicks || b.identified && info.ID != b.info.ID {
		return
	}
	b.code.hold()
	other := d.partner(b)
	d.out.InfoBlocks++
	if d.station(other).Holds(info.ID) {
		if d.station(other).Heard() {
			d.swap()
			other.identified = false
		} else {
			d.clearInfo(other)
		}
	}
	if !d.station(b).Heard() || !d.station(b).Holds(info.ID) {
		b.familiar = d.find(info.ID) >= 0
		d.Remember(info)
	}
	d.out.Stations.Edit(b.index).SetInfo(info, false)
	b.info, b.identified = info, true
	if b.role == roleUnknown && b.code.paired() {
		// Its partner is out of sight, but the mode tells which of them leads.
		b.role = roleFollower
		if info.Mode == lighthouse.ModeB {
			b.role = roleLeader
		}
		d.noteLeader(b.leaderIndex())
	}
}

// maxRemembered bounds the stations that heard bits are compared with.
const maxRemembered = 8

// find returns the place of that id among the remembered stations, or -1.
func (d *Decoder) find(id uint32) int {
	for i := range d.remembered {
		if d.remembered[i].Info.ID == id {
			return i
		}
	}
	return -1
}

// Remember makes a station the likeliest remembered one.
func (d *Decoder) Remember(info lighthouse.Info) {
	list := []lighthouse.Signature{lighthouse.NewSignature(info)}
	for _, r := range d.remembered {
		if r.Info.ID != info.ID && len(list) < maxRemembered {
			list = append(list, r)
		}
	}
	for _, group := range [...][]source{d.ours[:], d.candidates[:]} {
		for i := range group {
			var moved [maxRemembered]lighthouse.Recognizer
			for to := range list {
				if from := d.find(list[to].Info.ID); from >= 0 {
					moved[to] = group[i].recognizers[from]
				}
			}
			group[i].recognizers = moved
		}
	}
	d.remembered = list
}

// recognize keeps an unidentified station under the likeliest remembered one
// that its bits have not ruled out.
func (d *Decoder) recognize(b *source) {
	switch other := d.partner(b); {
	case !d.station(b).Heard():
		d.guess(b, other)
	case !d.mayBe(b, d.station(b)) && d.mayBe(b, d.station(other)) && !other.identified:
		d.swap() // It is not the station it was taken for, and may be the other.
	}
}

// mayBe reports whether b's bits fit that station.
func (d *Decoder) mayBe(b *source, station *sink.Station) bool {
	i := d.find(station.Info.ID)
	return !station.HasInfo || i < 0 || !b.recognizers[i].RuledOut
}

// mayBeRemembered reports whether b's bits fit any remembered station.
func (d *Decoder) mayBeRemembered(b *source) bool {
	if b.identified {
		return b.familiar
	}
	for i := range d.remembered {
		if !b.recognizers[i].RuledOut {
			return true
		}
	}
	return false
}

func (d *Decoder) guess(b, other *source) {
	if d.station(b).Assumed && d.mayBe(b, d.station(b)) && b.suits(d.station(b).Info.Mode) {
		return
	}
	for i := range d.remembered {
		info := &d.remembered[i].Info
		if !b.recognizers[i].RuledOut && b.suits(info.Mode) && !d.station(other).Holds(info.ID) {
			d.out.Stations.Edit(b.index).SetInfo(*info, true)
			return
		}
	}
	if d.station(b).Assumed {
		d.clearInfo(b)
	}
}

// suits reports whether a station in that mode could have b's place: in a
// pair, B leads and A or C follows.
func (b *source) suits(mode int) bool {
	return b.role == roleUnknown || (b.role == roleLeader) == (mode == lighthouse.ModeB)
}
