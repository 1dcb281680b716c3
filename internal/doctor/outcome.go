package doctor

import (
	"math"
	"slices"
	"time"

	"trackd/internal/fusion/inspect"
	"trackd/internal/model/board"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/nav"
	"trackd/internal/model/timing"
)

const (
	// Healthy real recordings stay under 2.5 and 4.3 for nine tenths of the time.
	poorNoiseRatio, absurdDeviations = 4, 5.5
	// Sound chips have shown a bias of 1.5 m/s², and may be 3 % out of scale.
	// A bias as large as the second is gravity, felt along other axes.
	soundBiasMPerS2, askewBiasMPerS2 = 2, 6
	soundScale                       = 0.09
	// The filter takes slow errors of the optics for sway, and has found up to 0.9 mrad of firm stations.
	soundSwayRad = 1.5e-3
	// The state is often not tracking when it has not been for that share of the
	// last several seconds of light. The first light is left for the start.
	oftenShare, oftenS = 0.3, 6
	startWithin        = 2 * time.Second
)

// outcomeTally holds for how long each thing has been amiss with the estimate.
type outcomeTally struct {
	poorFit, absurdIMU, oftenLost, biased, scaled time.Duration
	swayed                                        [lighthouse.MaxStations]time.Duration

	gyro, accel time.Duration // distrusted, as are the rest
	axes        [lighthouse.MaxStations][2]time.Duration
	diodes      [board.MaxDiodes]time.Duration
}

func (t *outcomeTally) distrusted(s inspect.Source) *time.Duration {
	switch s.Kind {
	case inspect.Gyro:
		return &t.gyro
	case inspect.Accelerometer:
		return &t.accel
	case inspect.Axis:
		return &t.axes[s.Station][s.Index]
	default:
		return &t.diodes[s.Index]
	}
}

// outcomeWatch follows what the estimator makes of the stream.
type outcomeWatch struct {
	faults    inspect.Trust // the latest of each source that has had one
	imuStuck  bool          // now
	lit       time.Duration
	lostShare float64
	// The latest errors that the filter has had to correct for, and that no working chip has.
	accelBiasMPerS2, gyroGain float64
}

// take notes how things have been for the time since it was last called.
func (w *outcomeWatch) take(s *inspect.Status, elapsed time.Duration, t *outcomeTally) {
	for source, fault := range s.Trust.Faults() {
		*w.faults.Of(source) = fault
		*t.distrusted(source) += elapsed
	}
	w.imuStuck = s.Trust.Gyro == inspect.Stuck || s.Trust.Accelerometer == inspect.Stuck
	if s.Estimate.Reason == nav.NoLight {
		return
	}
	w.lit += elapsed
	// A board at rest may have to wait for the motion that settles its world. It has lost nothing.
	reason := s.Estimate.Reason
	waits := reason == nav.Starting || reason == nav.Ambiguous || reason == nav.Uncertain && !s.Estimate.Settled
	if w.lit > startWithin && !waits {
		lost := 0.0
		if s.Estimate.Reason != nav.NoReason && s.Trust == (inspect.Trust{}) { // else the cause is known
			lost = 1
		}
		w.lostShare += timing.Gain(elapsed.Seconds(), oftenS) * (lost - w.lostShare)
	}
	if w.lostShare > oftenShare {
		t.oftenLost += elapsed
	}
	if s.NoiseRatio > poorNoiseRatio {
		t.poorFit += elapsed
	}
	for i := range s.Stations {
		if s.Stations[i].SwayRad > soundSwayRad && w.lit > startWithin {
			t.swayed[i] += elapsed
		}
	}
	if s.Implausibility > absurdDeviations {
		t.absurdIMU += elapsed
	}
	// A remembered tilt that its station has yet to confirm may be what the filter corrects for.
	assumed := slices.ContainsFunc(s.Stations[:], func(st inspect.Station) bool { return st.Placed && st.Assumed })
	if s.Estimate.State != nav.Tracking || s.Trust.Gyro != inspect.Trusted || assumed {
		return
	}
	if bias := s.AccelBiasMPerS2.Norm(); bias > soundBiasMPerS2 && bias < askewBiasMPerS2 {
		w.accelBiasMPerS2, t.biased = bias, t.biased+elapsed
	}
	// The filter multiplies each axis's reading by 1 + GyroGain.
	if gain := 1 / (1 + (s.GyroGain.X+s.GyroGain.Y+s.GyroGain.Z)/3); math.Abs(gain-1) > soundScale {
		w.gyroGain, t.scaled = gain, t.scaled+elapsed
	}
}
