package doctor

import (
	"fmt"
	"math"
	"strings"

	"trackd/internal/device"
	"trackd/internal/fusion/inspect"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/track/explain"
)

// Healthy units have shown 8.3 m/s² of gravity and 3.4 deg/s of bias.
const (
	gravityToleranceMPerS2 = 2.5
	largestBiasRadPerS     = 10 * geom.Degree
)

// manyClipped samples are more than a tap or a drop gives.
const manyClipped = 10

var noIMUAdvice = map[device.IMUFault]string{
	device.NoIMUFault: "If the board has an IMU, unplug it for a few seconds to reset the chip.",
	device.IMUMissing: "The firmware says that no chip answers on the I2C bus. " +
		"Check the IMU's power, and its joints to pins 18 and 19.",
	device.IMUBusStuck: "The firmware says that something holds the I2C bus low. " +
		"Unplug the board for a few seconds; if it stays, look for a short at pins 18 and 19.",
}

// checkIMU names the IMU's first fault, since each spoils the tests that follow it.
func (e *exam) checkIMU() {
	const askew = "The IMU's axes disagree with the light: the two feel gravity or turns in different directions."
	from, to, rest, axes := &e.from.outcome, &e.to.outcome, &e.r.IMU.Rest, &e.r.IMU.Axes
	gyroStuck := e.w.outcome.faults.Gyro == inspect.Stuck && to.gyro-from.gyro >= patience
	accelStuck := e.w.outcome.faults.Accelerometer == inspect.Stuck && to.accel-from.accel >= patience
	reset := explain.Advice(inspect.Gyro, inspect.Stuck)
	switch {
	case e.r.IMU.RateHz == 0 && e.r.Dialect == device.DialectRaw:
		e.warn(NoIMU, "No IMU samples arrive, so poses come from light alone: slower, rougher, and gone when the light is.",
			noIMUAdvice[e.to.parsed.IMUFault])
	case gyroStuck && accelStuck:
		e.block(StuckIMU, "The IMU repeats one reading, so poses come from light alone.", reset)
	case gyroStuck:
		e.block(StuckIMU, "The gyro repeats one reading, so poses come from light alone.", reset)
	case accelStuck:
		e.block(StuckIMU, "The accelerometer repeats one reading, so poses come from the gyro and the light.", reset)
	case e.to.imu.clipped-e.from.imu.clipped >= manyClipped:
		e.warnOfClipping()
	case 2*(e.to.imu.shaken-e.from.imu.shaken) > e.to.imu.samples-e.from.imu.samples:
		e.warn(Vibration, fmt.Sprintf("The board vibrates by %.1f m/s², which the IMU mistakes for slower motion.",
			e.r.IMU.AccelNoiseMPerS2), "Mount it on foam or rubber, balance any propellers, "+
			"and set the IMU's own low-pass filter well under half its sample rate.")
	case e.w.imu.jumpedMPerS2.Norm() > jumpMPerS2:
		e.warn(AccelBias, fmt.Sprintf("The accelerometer's reading has jumped by %.1f m/s², though the board lay still.",
			e.w.imu.jumpedMPerS2.Norm()), reset)
	case rest.Seen && math.Abs(rest.GravityMPerS2.Norm()-board.GravityMPerS2) > gravityToleranceMPerS2:
		e.block(IMUScale, fmt.Sprintf("At rest the accelerometer reads %.2f m/s², not 9.81.", rest.GravityMPerS2.Norm()),
			"Check the firmware's range and unit: IM lines carry mm/s².")
	case rest.Seen && rest.GyroBiasRadPerS.Norm() > largestBiasRadPerS:
		e.warn(GyroBias, fmt.Sprintf("At rest the gyro reads %.0f deg/s.", rest.GyroBiasRadPerS.Norm()/geom.Degree),
			"Replug the board. If it stays, the chip is damaged, or the firmware's unit is not millidegrees a second.")
	case to.scaled-from.scaled >= e.lasting() && axes.Suggested == "":
		e.warn(GyroScale, fmt.Sprintf("The gyro reads %.2f times the turns that the light shows.", e.w.outcome.gyroGain),
			"Check the firmware's range and unit: IM lines carry millidegrees a second. If they are right, replug the board.")
	case axes.Wrong && axes.Mirrored:
		e.block(IMUAxes, askew, "Its x, y and z lie along the board's "+axes.Suggested+
			", a mirror image that no chip has: mend the sign in the firmware.")
	case axes.Wrong && axes.Suggested != "":
		e.block(IMUAxes, askew, fmt.Sprintf("Run with --imu-axes=%s, or put imu_axes = %[1]q in the config.", axes.Suggested))
	case to.biased-from.biased >= e.lasting():
		e.warn(AccelBias, fmt.Sprintf("The accelerometer is %.1f m/s² from the motion that the light shows.",
			e.w.outcome.accelBiasMPerS2), explain.Advice(inspect.Accelerometer, inspect.Inconsistent))
	case axes.Wrong:
		e.block(IMUAxes, askew, "Turn the board about each of its axes, facing the station, and trackd will name "+
			"the --imu-axes setting. If it cannot, the chip is mounted askew: give its pose in an IX line.")
	}
}

func (e *exam) warnOfClipping() {
	var limits []string
	if radPerS := e.r.IMU.GyroRangeRadPerS; radPerS > 0 {
		limits = append(limits, fmt.Sprintf("the gyro at %.0f deg/s", radPerS/geom.Degree))
	}
	if mPerS2 := e.r.IMU.AccelRangeMPerS2; mPerS2 > 0 {
		limits = append(limits, fmt.Sprintf("the accelerometer at %.1f g", mPerS2/board.GravityMPerS2))
	}
	e.warn(Clipping, "The motion is beyond the IMU's range, and clips "+strings.Join(limits, " and ")+".",
		"Set a wider range in the firmware, or move more gently. The chip is sound.")
}
