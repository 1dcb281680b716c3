//go:build linux

package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"trackd/internal/device"
	"trackd/internal/model/board"
	"trackd/internal/model/lighthouse"
	"trackd/internal/solver"
)

// solveTime is the least CPU time of one turn, here and in opencv/pnp.cpp.
const solveTime = 300 * time.Millisecond

type frame [4]solver.Sighting

// A fit is how fast and how well a solver did on all frames.
type fit struct{ secondsPerFrame, residual float64 }

func (l *lab) solverSpeed(ctx context.Context) ([]result, error) {
	table, err := l.reference("vrduino/ticks.csv")
	if err != nil {
		return nil, err
	}
	frames, err := readFrames(table)
	if err != nil {
		return nil, err
	}
	pnp := l.file("pnp")
	compile := command(ctx, "c++", "-O2", "-o", pnp, "bench/opencv/pnp.cpp",
		"-I/usr/include/opencv4", "-lopencv_calib3d", "-lopencv_core")
	if err := finish(compile); err != nil {
		return nil, fmt.Errorf("the baseline needs g++ and libopencv-calib3d-dev: %w", err)
	}
	fits, err := takeTurns(l.rounds,
		func() (fit, error) { return timeSolver(frames, solveOne) },
		func() (fit, error) { return timeOpenCV(ctx, frames, pnp, "iterative") },
		func() (fit, error) { return timeOpenCV(ctx, frames, pnp, "ippe") },
		func() (fit, error) { return timeSolver(frames, solveBoth) })
	if err != nil {
		return nil, err
	}
	seconds := func(i int) series { return pick(fits[i], func(f fit) float64 { return f.secondsPerFrame }) }
	residual := func(i int) series { return series{fits[i][0].residual} }
	return []result{
		comparison{"homography + LM, a frame", seconds(0), "ITERATIVE", seconds(1), microseconds}.fasterBy(15),
		comparison{"homography + LM, a frame", seconds(0), "IPPE", seconds(2), microseconds}.fasterBy(3),
		comparison{"its RMS residual", residual(0), "ITERATIVE", residual(1), scientific}.atMost(1.01),
		comparison{"its RMS residual", residual(0), "IPPE", residual(2), scientific}.atMost(1.01),
		{what: "both planar solutions, a frame", trackd: microseconds(seconds(3).median())},
	}, nil
}

// readFrames turns rows of eight ticks into normalized coordinates.
func readFrames(table []byte) ([]frame, error) {
	const perRow = 8
	fields := strings.Fields(strings.ReplaceAll(string(table), ",", " "))
	if len(fields) == 0 || len(fields)%perRow != 0 {
		return nil, errors.New("the table is not rows of eight ticks")
	}
	vrduino, _ := board.Profile(board.VRduino)
	frames := make([]frame, len(fields)/perRow)
	for i, field := range fields {
		ticks, err := strconv.ParseFloat(field, 64)
		if err != nil {
			return nil, err
		}
		diode, axis := i%perRow/2, i%2
		angleRad := lighthouse.SweepAngle(axis, ticks/device.DefaultClockHz)
		seen := &frames[i/perRow][diode]
		seen.PointM, seen.Coords[axis] = vrduino.DiodesM[diode], math.Tan(angleRad)
	}
	return frames, nil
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

func timeSolver(frames []frame, solve func(*frame) (float64, bool)) (fit, error) {
	var squares, solved float64
	began := threadTime()
	for threadTime()-began < solveTime {
		for i := range frames {
			residual, ok := solve(&frames[i])
			if !ok {
				return fit{}, fmt.Errorf("frame %d has no solution", i)
			}
			squares += residual * residual
		}
		solved += float64(len(frames))
	}
	return fit{(threadTime() - began).Seconds() / solved, math.Sqrt(squares / solved)}, nil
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
func timeOpenCV(ctx context.Context, frames []frame, pnp, method string) (f fit, err error) {
	var input, output bytes.Buffer
	for _, s := range frames[0] {
		fmt.Fprintln(&input, s.PointM.X, -s.PointM.Y, 0)
	}
	for i := range frames {
		for _, s := range frames[i] {
			fmt.Fprintln(&input, s.Coords[0], -s.Coords[1])
		}
	}
	cmd := command(ctx, pnp, method)
	cmd.Stdin, cmd.Stdout = &input, &output
	if err := finish(cmd); err != nil {
		return f, err
	}
	_, err = fmt.Fscan(&output, &f.secondsPerFrame, &f.residual)
	return f, err
}
