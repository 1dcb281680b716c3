package nav

// Reason says why the state is not Tracking.
type Reason uint8

// The reasons. Their names are on the outputs and never change.
const (
	NoReason     Reason = iota // the state is Tracking
	NoLight                    // too little light reaches the diodes
	OneAxis                    // the light fixes only one direction
	Contradicted               // the light does not fit the motion
	Starting                   // there is light, and the pose is being found or the world levelled
	Ambiguous                  // two poses explain the light equally well
	Uncertain                  // the pose may be over 10 cm or 10 degrees out
)

// Reasons lists every Reason but NoReason.
func Reasons() []Reason {
	return []Reason{NoLight, OneAxis, Contradicted, Starting, Ambiguous, Uncertain}
}

// String returns the name used on every output, which is empty for NoReason.
func (r Reason) String() string {
	return [...]string{"", "no-light", "one-axis", "contradicted", "starting", "ambiguous", "uncertain"}[r]
}
