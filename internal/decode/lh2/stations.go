package lh2

import (
	"trackd/internal/decode/sink"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
)

// This file decides which 2.0 stations are in use, and keeps what is known of them.

// assignIndex gives a channel an index, if one is free or its holder should give way.
func (d *Decoder) assignIndex(c *channel) bool {
	free, awaited := -1, 0
	for i := range d.channels {
		if other := &d.channels[i]; other.expected && other.rotor == nil {
			awaited++
		}
	}
	for i := len(d.rotors) - 1; i >= 0; i-- {
		if d.rotors[i].of == nil {
			free, awaited = i, awaited-1
		}
	}
	if !c.expected && awaited >= 0 && free >= 0 && c.zeroAt-c.firstAt < courtesy {
		return false
	}
	for i := 0; i < len(d.rotors) && free < 0; i++ {
		if holder := d.rotors[i].of; holder.givesWay(c) {
			free, holder.rotor = i, nil
		}
	}
	if free < 0 {
		d.SpareHits[c.station.Info.Channel-1]++
		return false
	}
	c.rotor = &d.rotors[free]
	*c.rotor = rotor{out: d.out, index: free, of: c, reflected: -reflectionMemory}
	d.publish(c)
	return true
}

// givesWay reports whether c's index should go to another channel. Only their ids
// can tell the handler that the station has changed.
func (c *channel) givesWay(to *channel) bool {
	gone := to.zeroAt-max(c.zeroAt, to.firstAt) > sink.Tenure
	return c.station.HasInfo && to.station.HasInfo && (gone || to.expected && !c.expected)
}

// Vacate frees every index.
func (d *Decoder) Vacate() {
	clear(d.rotors[:])
	for i := range d.channels {
		d.channels[i].rotor = nil
	}
}

func (d *Decoder) publish(c *channel) {
	if c.rotor != nil {
		*d.out.Stations.Edit(c.rotor.index) = c.station
	}
}

// Expect takes a remembered station for the one on its channel, until that is heard.
func (d *Decoder) Expect(info lighthouse.Info) {
	c := &d.channels[info.Channel-1]
	c.expected = true
	if !c.station.HasInfo && d.withID(info.ID) == nil {
		c.station.SetInfo(info, true)
		d.publish(c)
	}
}

// Hear takes a station's info block. If its id was on another channel, it has left that one.
func (d *Decoder) Hear(channel int, info lighthouse.Info) {
	c := &d.channels[channel-1]
	if old := d.withID(info.ID); old != nil && old != c {
		c.expected, old.expected = old.expected, false
		old.station = sink.Station{Info: bareInfo(old.station.Info.Channel)}
		d.publish(old)
	}
	info.Channel = channel
	c.station.SetInfo(info, false)
	d.publish(c)
}

func (d *Decoder) withID(id uint32) *channel {
	for i := range d.channels {
		if c := &d.channels[i]; c.station.Holds(id) {
			return c
		}
	}
	return nil
}

// Survey takes an ST line.
func (d *Decoder) Survey(channel int, worldFromStation geom.Pose) {
	c := &d.channels[channel-1]
	c.station.WorldFromStation, c.station.Surveyed, c.expected = worldFromStation, true, true
	d.publish(c)
}
