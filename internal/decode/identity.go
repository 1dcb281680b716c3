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
	// Nothing ties this flash to an earlier one. Guess that it is the last station seen.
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
	leader, follower := a, b
	if at < due {
		leader, follower = b, a
	}
	// If a was a guess, its index may be the other's; and until anything has been
	// said of either station, index 0 can still go to the one that flashes first.
	if l.d.counts.Sweeps == [MaxStations]uint64{} && l.d.stations.told == [MaxStations]Station{} {
		leader.index, follower.index = 0, 1
		l.forgetAssumptions()
	} else if known := l.leaderIndex; l.paired && !a.identified && leader.index != known {
		l.swap()
	}
	if !b.resume(at) {
		b.begin(at)
	}
	leader.role, follower.role = roleLeader, roleFollower
	return b
}

func (l *light) swap() {
	l.deliver()
	l.beacons[0].index, l.beacons[1].index = l.beacons[1].index, l.beacons[0].index
}

func (l *light) forgetAssumptions() {
	for i := range MaxStations {
		if l.d.stations.now[i].Assumed {
			l.d.stations.clearInfo(i)
		}
	}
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
	if other := l.partner(b); b.role == roleLeader && b.run > 1 && other.confirmed(b.flashAt) {
		l.paired, l.leaderIndex = true, b.index
		l.d.stations.setLeader(b.index)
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
	b.identified = true
}

// promote makes a station that was just heard the likeliest remembered one.
func (l *light) promote(info Info) {
	list := []remembered{newRemembered(info)}
	for _, r := range l.d.stations.remembered {
		if r.info.ID != info.ID && len(list) < maxRemembered {
			list = append(list, r)
		}
	}
	for i := range l.beacons {
		var moved [maxRemembered]recognizer
		for to := range list {
			if from := l.d.stations.find(list[to].info.ID); from >= 0 {
				moved[to] = l.beacons[i].recognizers[from]
			}
		}
		l.beacons[i].recognizers = moved
	}
	l.d.stations.remembered = list
}

// recognize keeps an unidentified station under the likeliest remembered one
// that its bits have not ruled out.
func (l *light) recognize(b *beacon, data bit) {
	stations, other := &l.d.stations, l.partner(b)
	for i := range stations.remembered {
		if b.run > patience { // before that, the bias may still be misjudged
			b.recognizers[i].push(&stations.remembered[i].frame, b.slot, data)
		}
	}
	switch {
	case b.run < 2:
	case stations.heard(b.index):
		// Only a whole block can say that it is a stranger.
		if !l.mayBe(b, b.index) && stations.heard(other.index) && l.mayBe(b, other.index) && !other.identified {
			l.swap()
		}
	default:
		l.assume(b, other)
	}
}

// mayBe reports whether b's bits fit the station that is known at that index.
func (l *light) mayBe(b *beacon, index int) bool {
	i := l.d.stations.find(l.d.stations.now[index].Info.ID)
	return i < 0 || !b.recognizers[i].ruledOut
}

func (l *light) assume(b, other *beacon) {
	stations := &l.d.stations
	if stations.now[b.index].Assumed && l.mayBe(b, b.index) && b.suits(stations.now[b.index].Info.Mode) {
		return
	}
	for i := range stations.remembered {
		info := &stations.remembered[i].info
		if !b.recognizers[i].ruledOut && b.suits(info.Mode) && !stations.holds(other.index, info.ID) {
			stations.setInfo(b.index, *info, true)
			return
		}
	}
	if stations.now[b.index].Assumed {
		stations.clearInfo(b.index)
	}
}

// suits reports whether a station in that mode could have b's place: in a
// pair, B leads and A or C follows.
func (b *beacon) suits(mode int) bool {
	return b.role == roleUnknown || (b.role == roleLeader) == (mode == modeB)
}
