package decode

import (
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
)

// This file decides which 2.0 stations are in use, and keeps what is known of them.

// seat gives a channel an index, if one is free or its holder should give way.
func (cs *channels) seat(c *channel) bool {
	free, awaited := -1, 0
	for i := range cs.all {
		if other := &cs.all[i]; other.expected && other.spinner == nil {
			awaited++
		}
	}
	for i := len(cs.spinners) - 1; i >= 0; i-- {
		if cs.spinners[i].channel == 0 {
			free, awaited = i, awaited-1
		}
	}
	if !c.expected && awaited >= 0 && free >= 0 && c.zeroAt-c.firstAt < courtesy {
		return false
	}
	for i := 0; i < len(cs.spinners) && free < 0; i++ {
		if holder := &cs.all[cs.spinners[i].channel-1]; holder.givesWay(c) {
			free, holder.spinner = i, nil
		}
	}
	if free < 0 {
		cs.d.counts.SpareHits[c.station.Info.Channel-1]++
		return false
	}
	c.spinner = &cs.spinners[free]
	*c.spinner = spinner{d: cs.d, index: free, channel: c.station.Info.Channel, period: c.period, reflected: -reflectionMemory}
	cs.publish(c)
	return true
}

// givesWay reports whether c's index should go to another channel. Only their ids
// can tell the handler that the station has changed.
func (c *channel) givesWay(to *channel) bool {
	gone := to.zeroAt-max(c.zeroAt, to.firstAt) > tenure
	return c.station.HasInfo && to.station.HasInfo && (gone || to.expected && !c.expected)
}

// unseat frees every index.
func (cs *channels) unseat() {
	clear(cs.spinners[:])
	for i := range cs.all {
		cs.all[i].spinner = nil
	}
}

func (cs *channels) publish(c *channel) {
	if c.spinner != nil {
		cs.d.stations.now[c.spinner.index], cs.d.stations.changed = c.station, true
	}
}

// expect takes a remembered station for the one on its channel, until that is heard.
func (cs *channels) expect(info lighthouse.Info) {
	c := &cs.all[info.Channel-1]
	c.expected = true
	if !c.station.HasInfo && cs.withID(info.ID) == nil {
		c.station.setInfo(info, true)
		cs.publish(c)
	}
}

// hear takes a station's info block. If its id was on another channel, it has left that one.
func (cs *channels) hear(channel int, info lighthouse.Info) {
	c := &cs.all[channel-1]
	if old := cs.withID(info.ID); old != nil && old != c {
		c.expected, old.expected = old.expected, false
		old.station = Station{Info: bareInfo(old.station.Info.Channel)}
		cs.publish(old)
	}
	info.Channel = channel
	c.station.setInfo(info, false)
	cs.publish(c)
}

func (cs *channels) withID(id uint32) *channel {
	for i := range cs.all {
		if c := &cs.all[i]; c.station.HasInfo && c.station.Info.ID == id {
			return c
		}
	}
	return nil
}

func (cs *channels) survey(channel int, worldFromStation geom.Pose) {
	c := &cs.all[channel-1]
	c.station.WorldFromStation, c.station.Surveyed, c.expected = worldFromStation, true, true
	cs.publish(c)
}
