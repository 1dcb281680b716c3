package main

import (
	"cmp"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"trackd/internal/config"
	"trackd/internal/offline/eval"
	"trackd/internal/offline/eval/chart"
	"trackd/internal/offline/score"
)

type evaluation struct {
	truth, plots, board string
	skip                seconds
	settings            *config.CommandLine
}

func newEvalCommand() *cobra.Command {
	var e evaluation
	cmd := &cobra.Command{
		Use:   "eval FILE",
		Short: "Compare the four estimators on a recording, with plots",
		Long: `Run the estimators homography, lm, pose and sweep on one recording, print their
figures side by side, and write plots. With --truth the figures are errors.
Without, they are how rough each path is and how well it fits the light.`,
		Example: `  trackd eval ticks.csv
  trackd simulate --output run.trk --truth run.tum
  trackd eval run.trk --truth run.tum --skip 8`,
		Args: oneFile,
		RunE: func(cmd *cobra.Command, args []string) error { return e.run(cmd, args[0]) },
	}
	flags := cmd.Flags()
	flags.StringVar(&e.truth, "truth", "", "the true poses: a `FILE` of TUM lines (t x y z qx qy qz qw)")
	flags.Var(&e.skip, "skip", "leave this `TIME` at the start out of the figures")
	flags.StringVar(&e.plots, "plots", "",
		"write the plots into `DIR`, or none (default: the file's name with -plots, in this directory)")
	boardFlag(flags, &e.board)
	e.settings = config.AddFlags(flags, config.TrackingFlags, config.HardwareFlags)
	flags.Lookup("estimator").Hidden = true
	return cmd
}

func (e *evaluation) run(cmd *cobra.Command, path string) error {
	if cmd.Flags().Changed("estimator") {
		return fmt.Errorf("eval runs every estimator: for one, use %s replay --estimator", cmd.Root().Name())
	}
	c, err := e.settings.Load()
	if err != nil {
		return err
	}
	reader, tracking, err := openRecording(cmd, c, e.board, path)
	if err != nil {
		return err
	}
	defer reader.Close()
	options := eval.Options{Track: tracking, Skip: time.Duration(e.skip)}
	if options.Truth, err = loadTruth(e.truth); err != nil {
		return err
	}
	runs, err := eval.Compare(reader, options)
	warn(cmd, reader.Warnings()...)
	if err != nil {
		return err
	}
	if _, err := fmt.Fprint(cmd.OutOrStdout(), eval.Table(runs)); err != nil || e.plots == "none" {
		return err
	}
	written, err := chart.Write(e.plotDirectory(path), runs)
	if err == nil {
		_, err = fmt.Fprintln(cmd.OutOrStdout(), "\nPlots:", oneLine(strings.Join(written, ", ")))
	}
	return err
}

func loadTruth(path string) ([]score.Sample, error) {
	if path == "" {
		return nil, nil
	}
	truth, err := score.LoadTUM(path)
	if err == nil && len(truth) == 0 {
		err = fmt.Errorf("%s holds no poses (leave --truth out to compare without it)", path)
	}
	if err != nil {
		return nil, fmt.Errorf("truth: %w", err)
	}
	return truth, nil
}

func (e *evaluation) plotDirectory(path string) string {
	name, _, _ := strings.Cut(filepath.Base(path), ".")
	if name == "" || name == config.StdinPort {
		name = "eval"
	}
	return cmp.Or(e.plots, name+"-plots")
}
