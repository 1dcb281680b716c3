package decode

import "trackd/internal/model/lighthouse"

// promote makes a station that was just heard the likeliest remembered one.
func (l *light) promote(info lighthouse.Info) {
	list := []lighthouse.Signature{lighthouse.NewSignature(info)}
	for _, r := range l.d.stations.remembered {
		if r.Info.ID != info.ID && len(list) < maxRemembered {
			list = append(list, r)
		}
	}
	for _, group := range [...][]beacon{l.beacons[:], l.strangers[:]} {
		for i := range group {
			var moved [maxRemembered]lighthouse.Recognizer
			for to := range list {
				if from := l.d.stations.find(list[to].Info.ID); from >= 0 {
					moved[to] = group[i].recognizers[from]
				}
			}
			group[i].recognizers = moved
		}
	}
	l.d.stations.remembered = list
}

// recognize keeps an unidentified station under the likeliest remembered one
// that its bits have not ruled out.
func (l *light) recognize(b *beacon) {
	stations, other := &l.d.stations, l.partner(b)
	switch {
	case stations.heard(b.index):
		// It is not the station it was taken for. It may be the other, or a new one.
		if !l.mayBe(b, b.index) && l.mayBe(b, other.index) && !other.identified {
			l.swap()
		}
	default:
		l.assume(b, other)
	}
}

// mayBe reports whether b's bits fit the station that is known at that index.
func (l *light) mayBe(b *beacon, index int) bool {
	station := &l.d.stations.now[index]
	i := l.d.stations.find(station.Info.ID)
	return !station.HasInfo || i < 0 || !b.recognizers[i].RuledOut
}

// mayBeRemembered reports whether b's bits fit any remembered station.
func (l *light) mayBeRemembered(b *beacon) bool {
	if b.identified {
		return b.familiar
	}
	for i := range l.d.stations.remembered {
		if !b.recognizers[i].RuledOut {
			return true
		}
	}
	return false
}

func (l *light) assume(b, other *beacon) {
	stations := &l.d.stations
	if stations.now[b.index].Assumed && l.mayBe(b, b.index) && b.suits(stations.now[b.index].Info.Mode) {
		return
	}
	for i := range stations.remembered {
		info := &stations.remembered[i].Info
		if !b.recognizers[i].RuledOut && b.suits(info.Mode) && !stations.holds(other.index, info.ID) {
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
	return b.role == roleUnknown || (b.role == roleLeader) == (mode == lighthouse.ModeB)
}
