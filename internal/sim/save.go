package sim

import (
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"trackd/internal/offline/score"
)

// Save writes a scene's stream and its truth to new files. An empty path is
// left out, and a stream named .gz is compressed. If either fails or ctx ends,
// neither file is left.
func (s Scene) Save(ctx context.Context, streamPath, truthPath string) (err error) {
	if s.Duration == 0 {
		return errors.New("an endless run fits in no file: give a duration")
	}
	var files [2]*os.File
	defer func() { err = closeOrRemove(files[:], err) }()
	for i, path := range [2]string{streamPath, truthPath} {
		if path == "" {
			continue
		}
		if files[i], err = os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666); errors.Is(err, fs.ErrExist) {
			return fmt.Errorf("%s exists, and is never overwritten: remove it or choose another name", path)
		} else if err != nil {
			return err
		}
	}
	if stream := files[0]; stream != nil {
		if err := s.writeStream(stoppable{ctx, stream}, strings.HasSuffix(streamPath, ".gz")); err != nil {
			return err
		}
	}
	if truth := files[1]; truth != nil {
		return score.WriteTUM(stoppable{ctx, truth}, s.Poses())
	}
	return nil
}

func (s Scene) writeStream(w io.Writer, compress bool) error {
	if !compress {
		_, err := io.Copy(w, New(s))
		return err
	}
	packed := gzip.NewWriter(w)
	if _, err := io.Copy(packed, New(s)); err != nil {
		return err
	}
	return packed.Close()
}

func closeOrRemove(files []*os.File, err error) error {
	for _, file := range files {
		if file != nil {
			err = errors.Join(err, file.Close())
		}
	}
	for _, file := range files {
		if file != nil && err != nil {
			_ = os.Remove(file.Name()) // The first error is the one to tell.
		}
	}
	return err
}

// stoppable is a writer that fails once its context has ended.
type stoppable struct {
	ctx context.Context
	w   io.Writer
}

func (s stoppable) Write(p []byte) (int, error) {
	if err := context.Cause(s.ctx); err != nil {
		return 0, err
	}
	return s.w.Write(p)
}
