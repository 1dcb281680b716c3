package main

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"

	"trackd/internal/config"
	"trackd/internal/daemon"
	"trackd/internal/device"
	"trackd/internal/publish/web"
	"trackd/internal/recording"
)

func newRecordCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "record FILE",
		Short: "Save what a board is sending to the running daemon",
		Long: `Save a board's lines to a new FILE (.gz compresses it), while the daemon goes on
tracking it. The file begins with what describes the board and its stations, so
that replay, doctor and calibrate can use it. Ctrl+C ends it early.`,
		Example: `  trackd record problem.trk.gz
  trackd record hand.trk.gz --board hand --duration 2m`,
		Args: oneFile,
	}
	length := seconds(30 * time.Second)
	cmd.Flags().Var(&length, "duration", "record for this `TIME`; 0 is until Ctrl+C")
	board := cmd.Flags().String("board", "", "record the board of this `NAME`, not the daemon's first")
	settings := config.AddFlags(cmd.Flags(), config.AddressFlags)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		_, remote, err := findDaemon(settings)
		if err != nil {
			return err
		}
		ctx, stop := untilSignal(cmd)
		defer stop()
		stream, err := remote.Record(ctx, *board, time.Duration(length))
		if errors.Is(err, web.ErrNoDaemon) {
			return fmt.Errorf("%w; with no daemon, run trackd --record %s", err, args[0])
		} else if err != nil {
			return err
		}
		defer stream.Close()
		return saveStream(ctx, cmd, stream, args[0])
	}
	return cmd
}

// saveStream leaves no file if the board sent nothing.
func saveStream(ctx context.Context, cmd *cobra.Command, stream io.Reader, path string) error {
	file, err := recording.CreateFile(path)
	if err != nil {
		return err
	}
	cmd.PrintErrln("Recording. Ctrl+C ends it.")
	var tally streamTally
	cut, err := tally.copyLines(file, stream)
	if err := cmp.Or(err, file.Close()); err != nil {
		return fmt.Errorf("%w (free some space, then record to a new file)", err)
	}
	if tally.lines == 0 {
		return errors.Join(errors.New("the board sent nothing (trackd doctor says why)"), os.Remove(path))
	}
	if tally.gaps > 0 {
		warn(cmd, fmt.Sprintf("lines are missing in %d places, because the disk or the network stalled", tally.gaps))
	}
	if cut && ctx.Err() == nil {
		return fmt.Errorf("the daemon stopped answering; %s has the %d lines up to then", path, tally.lines)
	}
	return say(cmd, "saved %d lines to %s", tally.lines, path)
}

type streamTally struct{ lines, gaps int }

// copyLines copies whole lines only, and reports whether the stream broke off.
// It writes whenever it would wait, so that a kill loses little.
func (t *streamTally) copyLines(file io.Writer, stream io.Reader) (cut bool, _ error) {
	const bufferBytes = 64 << 10
	in, out := bufio.NewReaderSize(stream, bufferBytes), bufio.NewWriterSize(file, bufferBytes)
	for {
		line, err := in.ReadBytes('\n')
		switch {
		case err != nil:
			return !errors.Is(err, io.EOF), out.Flush()
		case line[0] == '@':
			t.lines++
		case bytes.HasPrefix(line, []byte(recording.GapComment)):
			t.gaps++
		}
		_, err = out.Write(line)
		if in.Buffered() == 0 {
			err = out.Flush()
		}
		if err != nil {
			return false, err
		}
	}
}

// sharedPort returns how to open a board's port, or else to read it through the
// daemon at --listen, if that is who has it.
func sharedPort(cmd *cobra.Command, c *config.Config, at config.Port) device.Port {
	port, asking := c.Serial(at), true
	port.Borrow = func(ctx context.Context, path string, owner device.Owner) bool {
		if !asking {
			return false
		}
		var stream io.ReadCloser
		err := c.ReadToken()
		if err == nil {
			stream, err = web.Remote{Address: c.Listen, Token: c.Token}.RecordPort(ctx, path)
		}
		if err != nil {
			asking = false
			if !errors.Is(err, web.ErrNoDaemon) && !errors.Is(err, web.ErrOtherPort) && ctx.Err() == nil {
				warn(cmd, "cannot read the board through the daemon: "+err.Error())
			}
			return false
		}
		cmd.PrintErrln(oneLine(fmt.Sprintf("Reading %s through the daemon at %s, which goes on tracking.", path, c.Listen)))
		owner.Connected(path)
		daemon.Relay(ctx, stream, owner)
		return true
	}
	return port
}
