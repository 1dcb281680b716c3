package survive

import (
	"cmp"
	"time"

	"trackd/internal/device"
	"trackd/internal/model/timing"
)

const (
	clockHz = 48_000_000
	// Light is within this of the IMU, however busy the host. That is under half of slipTicks.
	maxSkewTicks = int32(device.MaxLightDelay * clockHz / time.Second)
	// 2.0 light, and any by radio, takes its top byte from the IMU, which may have just carried.
	slipTicks = 1 << 24
	// A device's 1.0 light may sit a multiple of this from its IMU, until it is switched off.
	shiftTicks = 1 << 28
	// After this long with no sample, the IMU no longer tells the time.
	imuSilence = 100 * time.Millisecond

	// A device's first lines may be stale by seconds, and then come in a rush. It has
	// settled once its IMU has kept pace with the host for settleTime, within paceTolerance.
	settleTime, paceTolerance = 50 * time.Millisecond, 25 * time.Millisecond
	// The wait is no longer than this, nor than so many samples.
	settleLimit, maxWaiting = 2 * time.Second, 1 << 15
)

// moment ties a device's counter to the first column.
type moment struct {
	tick uint32
	at   time.Duration
}

// tickAt returns about what the counter read at another time.
func (m moment) tickAt(at time.Duration) uint32 {
	return m.tick + uint32(int64((at-m.at).Seconds()*clockHz))
}

// timeOf undoes tickAt, within half a wrap.
func (m moment) timeOf(tick uint32) time.Duration {
	return m.at + timing.Duration(float64(int32(tick-m.tick))/clockHz)
}

// clock keeps a device's light on its IMU's counter.
type clock struct {
	imu       moment // of the latest sample; until the device has settled, of the first that is not stale
	known     bool
	lit       bool
	lastLight uint32 // the latest that had not slipped, as it came
	shift     uint32 // of that
	count     int64  // the latest tick given to unwrap
}

// keepsPace takes an IMU sample of a device that has yet to settle, and reports whether it now has.
func (c *clock) keepsPace(m moment) bool {
	if !c.known || (c.imu.timeOf(m.tick)-m.at).Abs() > paceTolerance {
		c.imu, c.known = m, true
	}
	return m.at-c.imu.at >= settleTime
}

// mend returns a light's tick on the IMU's counter, which read about expected, or
// false if it is too far from that. Light that continues the last has not slipped: it is late.
func (c *clock) mend(tick, expected uint32) (mended uint32, ok bool) {
	shift := (tick - expected + shiftTicks/2) &^ (shiftTicks - 1)
	mended = tick - shift
	if !c.lit || near(tick, c.lastLight) || near(mended, expected) {
		c.lastLight, c.lit, c.shift = tick, true, shift
		return mended, near(mended, expected)
	}
	if near(mended+slipTicks, expected) {
		return mended + slipTicks, true
	}
	return mended - slipTicks, near(mended-slipTicks, expected)
}

func near(tick, expected uint32) bool {
	skew := int32(tick - expected)
	return skew > -maxSkewTicks && skew < maxSkewTicks
}

// light is mend for a device that has settled.
func (c *clock) light(m moment) (mended uint32, ok bool) {
	if m.at-c.imu.at > imuSilence {
		return m.tick - c.shift, true
	}
	return c.mend(m.tick, c.imu.tick)
}

// unwrap counts the wraps. It starts one wrap on, so that no count is near zero.
func (c *clock) unwrap(tick uint32) int64 {
	c.count = cmp.Or(c.count, 1<<32+int64(tick))
	c.count += int64(int32(tick - uint32(c.count)))
	return c.count
}
