package doctor

// Fault names a kind of trouble. It stays the same while the trouble lasts, so
// a log can say it once, though a Finding's figures may change.
type Fault string

// The faults. docs/troubleshooting.md has a row for each.
const (
	NoBoard      Fault = "no-board"
	NoPermission Fault = "no-permission"
	PortBusy     Fault = "port-busy"
	ModemManager Fault = "modem-manager"
	PortError    Fault = "port-error"

	Silent        Fault = "silent"
	Unreadable    Fault = "unreadable"
	NewerFirmware Fault = "newer-firmware"
	OldGateware   Fault = "old-gateware"
	LostLines     Fault = "lost-lines"
	UnknownBoard  Fault = "unknown-board"

	BuiltInRecording  Fault = "built-in-recording"
	OrientationSketch Fault = "orientation-sketch"
	OldSketch         Fault = "old-sketch"
	FramesWithheld    Fault = "frames-withheld"

	NoLight      Fault = "no-light"
	Lighthouse2  Fault = "lighthouse-2"
	StationMode  Fault = "station-mode"
	StationFault Fault = "station-fault"
	TooClose     Fault = "too-close"
	TooFewDiodes Fault = "too-few-diodes"
	DeadDiode    Fault = "dead-diode"
	CoveredDiode Fault = "covered-diode"
	Reflections  Fault = "reflections"
	NoisyLight   Fault = "noisy-light"
	DiodeOrder   Fault = "diode-order"

	ForeignStation Fault = "foreign-station"
	ForeignLight   Fault = "foreign-light"
	SpareStation   Fault = "spare-station"
	MissingAxis    Fault = "missing-axis"
	Polarity       Fault = "polarity"

	UnsteadyStation Fault = "unsteady-station"
	FrozenAxis      Fault = "frozen-axis"
	BadDiode        Fault = "bad-diode"
	IMUContradicts  Fault = "imu-contradicts"
	PoorFit         Fault = "poor-fit"
	OftenLost       Fault = "often-lost"

	NoIMU     Fault = "no-imu"
	StuckIMU  Fault = "stuck-imu"
	IMUScale  Fault = "imu-scale"
	AccelBias Fault = "accel-bias"
	GyroBias  Fault = "gyro-bias"
	GyroScale Fault = "gyro-scale"
	IMUAxes   Fault = "imu-axes"
	Clipping  Fault = "clipping"
	Vibration Fault = "vibration"

	// These are only ever a Reason: they pass by themselves.
	Starting    Fault = "starting"
	Interrupted Fault = "interrupted"
	NoFit       Fault = "no-fit"
	OneAxis     Fault = "one-axis"
	Ambiguous   Fault = "ambiguous"
	Uncertain   Fault = "uncertain"
)

// Finding is one thing that is wrong, in plain words. Text that came from a
// device or a user is quoted, with its control characters escaped.
type Finding struct {
	Fault   Fault
	Problem string // what is seen
	Advice  string // what to do
	// Blocking says that it alone can keep the board from being tracked.
	Blocking bool
}

// String returns the problem and the advice as one line, or nothing for the zero Finding.
func (f Finding) String() string {
	if f.Fault == "" {
		return ""
	}
	return f.Problem + " " + f.Advice
}
