package doctor

import (
	"fmt"
	"math"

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

func (e *exam) checkIMU() {
	from, to, rest := &e.stretch.from.imu, &e.stretch.to.imu, &e.IMU.Rest
	gyroStuck, accelStuck := to.gyroStuck-from.gyroStuck >= patience, to.accelStuck-from.accelStuck >= patience
	switch samples := to.samples - from.samples; {
	case e.early, samples == 0 && e.watcher.board.NoIMU:
	case samples == 0 && e.Dialect == device.DialectRaw:
		e.warn(NoIMU, "No IMU samples arrive, so poses come from light alone: slower, rougher, and gone when the light is.",
			noIMUAdvice(e.in.Parsed.IMUFault))
	case gyroStuck || accelStuck:
		part, outcome := "IMU", "poses come from light alone"
		if !gyroStuck {
			part, outcome = "accelerometer", "poses come from the gyro and the light"
		} else if !accelStuck {
			part = "gyro"
		}
		e.block(StuckIMU, "The "+part+" repeats one reading, so "+outcome+".", explain.Advice(inspect.Gyro, inspect.Stuck))
	case rest.Seen && math.Abs(rest.GravityMPerS2-board.GravityMPerS2) > gravityToleranceMPerS2:
		e.block(IMUScale, fmt.Sprintf("At rest the accelerometer reads %.2f m/s², not 9.81.", rest.GravityMPerS2),
			"Check the firmware's range and unit: IM lines carry mm/s².")
	case rest.Seen && rest.GyroBiasRadPerS.Norm() > largestBiasRadPerS:
		e.warn(GyroBias, fmt.Sprintf("At rest the gyro reads %.0f deg/s.", rest.GyroBiasRadPerS.Norm()/geom.Degree),
			"Replug the board. If it stays, the chip is damaged, or the firmware's unit is not millidegrees a second.")
	default:
		e.checkAxes()
	}
}

func noIMUAdvice(fault device.IMUFault) string {
	switch fault {
	case device.IMUMissing:
		return "The firmware says that no chip answers on the I2C bus. Check the IMU's power, and its joints to pins 18 and 19."
	case device.IMUBusStuck:
		return "The firmware says that something holds the I2C bus low. Unplug the board for a few seconds; if it stays, look for a short at pins 18 and 19."
	default:
		return "If the board has an IMU, unplug it for a few seconds to reset the chip."
	}
}

func (e *exam) checkAxes() {
	const problem = "The IMU's axes disagree with the light: the two feel gravity or turns in different directions."
	switch axes := &e.IMU.Axes; {
	case !axes.Wrong:
	case axes.Mirrored:
		e.block(IMUAxes, problem, fmt.Sprintf("Its x, y and z lie along the board's %s, a mirror image that no chip has: mend the sign in the firmware.", axes.Suggested))
	case axes.Suggested != "":
		e.block(IMUAxes, problem, fmt.Sprintf("Run with --imu-axes=%s, or put imu_axes = %[1]q in the config.", axes.Suggested))
	default:
		e.block(IMUAxes, problem, "Turn the board about each of its axes, facing the station, and trackd will name the --imu-axes setting. "+
			"If it cannot, the chip is mounted askew: give its pose in an IX line.")
	}
}
