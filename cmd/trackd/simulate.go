package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"trackd/internal/sim"
)

type simulation struct {
	scene         string
	seed, day     uint64
	ideal         bool
	faults        []string
	board         uint8
	duration      seconds
	output, truth string
	pty           bool
}

func newSimulateCommand() *cobra.Command {
	s := simulation{duration: seconds(40 * time.Second)}
	var scenes, faults strings.Builder
	for _, fault := range sim.Faults() {
		fmt.Fprintf(&faults, "\n  %-17s %s", fault.Name, fault.Summary)
	}
	for _, entry := range sim.Catalogue() {
		fmt.Fprintf(&scenes, "\n  %-17s %s", entry.Name, entry.Summary)
	}
	cmd := &cobra.Command{
		Use:   "simulate",
		Short: "Write a simulated board's stream and truth, or serve it on a pseudo-terminal",
		Long: `Write the stream of a simulated VRduino, to standard output unless told otherwise,
and its true poses as TUM lines. Its parts have the flaws of real ones.

Scenes:` + scenes.String() + "\n\nFaults:" + faults.String(),
		Example: `  trackd simulate --scene occluded --output run.trk --truth run.tum
  trackd simulate --day 2 --fault dead-gyro:12-20 --output faulty.trk
  trackd simulate --scene demo --pty`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return s.run(cmd) },
	}
	flags := cmd.Flags()
	flags.StringVar(&s.scene, "scene", "seated", "the scene's `NAME`")
	flags.Uint64Var(&s.seed, "seed", 1, "the `NUMBER` that draws the motion, the noise and every hidden error")
	flags.Uint64Var(&s.day, "day", 1, "which day: `N` above 1 keeps the board and stations, with another motion and noise")
	flags.BoolVar(&s.ideal, "ideal", false, "use near-perfect parts, with the IMU at 1 kHz")
	flags.StringSliceVar(&s.faults, "fault", nil, "add the fault `NAME[:FROM[-TO]]`, in seconds; may be repeated")
	flags.Uint8Var(&s.board, "board", 1, "which board of the room: `N` above 1 is another under the same stations")
	flags.Var(&s.duration, "duration",
		"the `TIME` that it runs, unless the scene names its own; 0 is endless, and is the default with --pty alone")
	flags.StringVarP(&s.output, "output", "o", "", "write the stream to a new `FILE` (.gz compresses it)")
	flags.StringVar(&s.truth, "truth", "", "write the true poses to a new `FILE`")
	flags.BoolVar(&s.pty, "pty", false, "serve the stream at its real pace on a pseudo-terminal, and print its path")
	return cmd
}

func (s *simulation) run(cmd *cobra.Command) error {
	scene, err := s.build()
	switch {
	case err != nil:
		return err
	case cmd.Flags().Changed("duration"):
		scene.Duration = time.Duration(s.duration)
	case s.pty && s.output == "" && s.truth == "":
		scene.Duration = 0
	default:
		scene.Duration = max(scene.Duration, time.Duration(s.duration))
	}
	if s.output != "" || s.truth != "" {
		ctx, stop := untilSignal(cmd)
		err := scene.Save(ctx, s.output, s.truth)
		stop()
		if err != nil {
			return err
		}
	}
	switch {
	case s.pty:
		err = serveSimulation(cmd, scene)
	case s.output == "":
		_, err = io.Copy(cmd.OutOrStdout(), sim.New(scene))
	}
	return err
}

func (s *simulation) build() (sim.Scene, error) {
	scene, err := sim.Named(s.scene, s.seed)
	switch {
	case err != nil:
		return scene, err
	case s.board == 0:
		return scene, errors.New("--board 0: boards count from 1")
	case s.day == 0:
		return scene, errors.New("--day 0: days count from 1")
	case s.board > 1:
		scene = scene.Companion(s.seed + uint64(s.board)<<32)
	}
	if s.ideal {
		scene = scene.Ideal()
	}
	scene = scene.OnDay(s.day)
	for _, fault := range s.faults {
		name, times, _ := strings.Cut(fault, ":")
		span, ok := parseSpan(times)
		if !ok {
			return scene, fmt.Errorf("--fault %q: give its seconds like %[2]s:12 or %[2]s:12-15", fault, name)
		}
		if scene, err = scene.With(name, span); err != nil {
			return scene, err
		}
	}
	return scene, nil
}

// parseSpan reads "", "FROM" or "FROM-TO".
func parseSpan(text string) (span sim.Span, ok bool) {
	span = sim.Always()
	from, to, ends := strings.Cut(text, "-")
	ok = text == "" || (*seconds)(&span.From).Set(from) == nil
	ok = ok && (!ends || (*seconds)(&span.To).Set(to) == nil)
	return span, ok && span.From < span.To
}

func serveSimulation(cmd *cobra.Command, scene sim.Scene) error {
	ctx, stop := untilSignal(cmd)
	defer stop()
	err := sim.New(scene).Serve(ctx, func(path string) {
		fmt.Fprintln(cmd.OutOrStdout(), path)
		cmd.PrintErrf("In another terminal: trackd --port %s\n", path)
	})
	if errors.Is(err, context.Canceled) {
		return nil
	}
	return err
}
