//go:build linux

package main

import (
	"bytes"
	"fmt"
	"math"
	"os/exec"
	"time"

	"golang.org/x/sys/unix"

	"trackd/internal/device"
	"trackd/internal/model/board"
	"trackd/internal/recording"
	"trackd/internal/solver"
)

// solveTime is the least CPU time of one turn, here and in opencv/pnp.cpp.
const solveTime = 300 * time.Millisecond

type frame [4]solver.Sighting

// A fit is how fast and how well a solver did on all frames.
type fit struct{ secondsPerFrame, residual float64 }

func (l *lab) solverSpeed() []result {
	frames, pnp := readFrames(l.reference("vrduino/ticks.csv")), l.file("pnp")
	compile := l.command("c++", "-O2", "-o", pnp, "bench/opencv/pnp.cpp",
		"-I/usr/include/opencv4", "-lopencv_calib3d", "-lopencv_core")
	if err := finish(compile); err != nil {
		check(fmt.Errorf("the baseline needs g++ and libopencv-calib3d-dev: %w", err))
	}
	fits := takeTurns(l.rounds,
		func() fit { return timeSolver(frames, solveOne) },
		func() fit { return timeOpenCV(frames, l.command(pnp, "iterative")) },
		func() fit { return timeOpenCV(frames, l.command(pnp, "ippe")) },
		func() fit { return timeSolver(frames, solveBoth) })
	seconds := func(i int) series { return pick(fits[i], func(f fit) float64 { return f.secondsPerFrame }) }
	residual := func(i int) series { return series{fits[i][0].residual} }
	return []result{
		comparison{"homography + LM, a frame", seconds(0), "ITERATIVE", seconds(1), microseconds}.fasterBy(15),
		comparison{"homography + LM, a frame", seconds(0), "IPPE", seconds(2), microseconds}.fasterBy(3),
		comparison{"its RMS residual", residual(0), "ITERATIVE", residual(1), scientific}.atMost(1.01),
		comparison{"its RMS residual", residual(0), "IPPE", residual(2), scientific}.atMost(1.01),
		{what: "both planar solutions, a frame", trackd: microseconds(seconds(3).median())},
	}
}

// readFrames turns rows of eight ticks into normalized coordinates.
func readFrames(table []byte) (frames []frame) {
	vrduino, _ := board.Profile(board.VRduino)
	check(must(recording.NewReader(bytes.NewReader(table), "the table")).Each(func(m *device.Message) error {
		var f frame
		for i := range device.FrameValues {
			f[i/2].PointM, f[i/2].Coords[i%2] = vrduino.DiodesM[i/2], math.Tan(m.FrameAngle(i))
		}
		frames = append(frames, f)
		return nil
	}))
	return frames
}

func solveOne(f *frame) (residual float64, ok bool) {
	start, ok := solver.Start(f[:])
	if !ok {
		return 0, false
	}
	solution, ok := solver.Refine(f[:], start, solver.DefaultOptions())
	return solution.Residual, ok
}

func solveBoth(f *frame) (residual float64, ok bool) {
	both, ok := solver.Solve(f[:], solver.DefaultOptions())
	return both[0].Residual, ok
}

func timeSolver(frames []frame, solve func(*frame) (float64, bool)) fit {
	var squares, solved float64
	began := threadTime()
	for threadTime()-began < solveTime {
		for i := range frames {
			residual, ok := solve(&frames[i])
			if !ok {
				check(fmt.Errorf("frame %d has no solution", i))
			}
			squares += residual * residual
		}
		solved += float64(len(frames))
	}
	return fit{(threadTime() - began).Seconds() / solved, math.Sqrt(squares / solved)}
}

// threadTime is the CPU time of this thread, to which main is locked.
func threadTime() time.Duration {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &now)
	return time.Duration(now.Nano())
}

// timeOpenCV gives it the same frames. Its camera looks along +z with y down,
// half a turn about x from the station, so y changes sign on the board and in
// the image.
func timeOpenCV(frames []frame, cmd *exec.Cmd) (f fit) {
	var input, output bytes.Buffer
	for _, s := range frames[0] {
		fmt.Fprintln(&input, s.PointM.X, -s.PointM.Y, 0)
	}
	for i := range frames {
		for _, s := range frames[i] {
			fmt.Fprintln(&input, s.Coords[0], -s.Coords[1])
		}
	}
	cmd.Stdin, cmd.Stdout = &input, &output
	check(finish(cmd))
	must(fmt.Fscan(&output, &f.secondsPerFrame, &f.residual))
	return f
}
