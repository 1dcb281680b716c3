package learned

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"trackd/internal/fusion/prior"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/store"
	"trackd/internal/store/tomlfile"
)

// example has a covariance of less than full rank, with one state that is not estimated.
func example(key Key, diodes int) Record {
	random := rand.New(rand.NewPCG(1, 2))
	small := func() geom.Vec {
		return geom.Vec{X: random.Float64(), Y: random.Float64(), Z: random.Float64()}.Scale(0.01)
	}
	r := Record{key, prior.Board{
		GyroBiasRadPerS: small(), AccelBiasMPerS2: small(), DelayS: 0.002,
		GyroGain: geom.Outer(small(), small()), AccelGain: geom.Diag(small()),
		IMUFromBoard: geom.Pose{Position: small(), Rotation: geom.Exp(small())},
	}}
	for range diodes {
		r.Diodes = append(r.Diodes, prior.Diode{OffsetM: small(), DelayRad: small().X})
	}
	n := r.Size()
	root, square := mat.NewDense(n, n/2, nil), mat.NewSymDense(n, nil)
	root.Apply(func(i, _ int, _ float64) float64 {
		return float64(i%7) * math.Pow(10, -2-float64(i%5)) * random.NormFloat64()
	}, root)
	square.SymOuterK(1, root)
	r.Covariance = mat.DenseCopyOf(square).RawMatrix().Data
	return r
}

func saved(t *testing.T, f *File) (path string) {
	t.Helper()
	path = filepath.Join(t.TempDir(), "boards.toml")
	if err := Format.Save(path, f); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestAFileComesBackWhole(t *testing.T) {
	vrduino, _ := board.Profile(board.VRduino)
	want := &File{
		[]Record{example(KeyOf("1\"\n[[board]]\xff", "tête", &vrduino), 4), example(KeyOf("", "hand", &vrduino), 0)},
	}
	if got, err := Format.Load(saved(t, want)); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("Load = %+v, %v; want %+v", got, err, want)
	}
}

func TestTheOldestBoardsGiveWay(t *testing.T) {
	var f File
	for i := range 2 * maxBoards {
		f.Put(example(Key{Serial: fmt.Sprint(i)}, 16))
	}
	got, err := Format.Load(saved(t, &f))
	if err != nil || len(f.Records) != maxBoards || len(got.Records) >= maxBoards ||
		got.Records[0].Key != f.Records[0].Key {
		t.Errorf("of %d records, Load failed (%v) or did not get the latest that fit", len(f.Records), err)
	}
}

func TestWhichRecordApplies(t *testing.T) {
	var f File
	for i, key := range []Key{{"1", "head", "a"}, {"2", "head", "a"}, {"", "hand", "a"}, {"1", "foot", "a"}} {
		f.Put(Record{key, prior.Board{DelayS: float64(i + 1)}})
	}
	for name, c := range map[string]struct {
		key  Key
		want float64 // 0 for none
	}{
		"by serial, under any name":  {Key{"1", "head", "a"}, 4},
		"another board of that name": {Key{"3", "head", "a"}, 0},
		"a serial where none was":    {Key{"3", "hand", "a"}, 0},
		"by name":                    {Key{"", "hand", "a"}, 3},
		"a recording":                {Key{"", "head", "a"}, 2},
		"another description":        {Key{"2", "head", "b"}, 0},
	} {
		if got := f.Find(c.key); (got == nil) != (c.want == 0) || got != nil && got.DelayS != c.want {
			t.Errorf("%s: Find = %+v, want record %g", name, got, c.want)
		}
	}
}

func TestEachPartOfADescriptionCounts(t *testing.T) {
	original, _ := board.Profile(board.VRduino)
	for name, change := range map[string]func(*board.Board){
		"profile": func(b *board.Board) { b.Profile = "other" },
		"diode":   func(b *board.Board) { b.DiodesM = append([]geom.Vec{b.DiodesM[0].Scale(1.001)}, b.DiodesM[1:]...) },
		"axes":    func(b *board.Board) { b.IMU.BoardFromIMU.Rotation = geom.Exp(geom.Vec{X: 1}) },
		"scale":   func(b *board.Board) { b.IMU.GyroScale.Y += 0.001 },
		"delay":   func(b *board.Board) { b.IMU.AccelDelay += 100_000 },
	} {
		changed := original
		change(&changed)
		if KeyOf("", "", &changed) == KeyOf("", "", &original) {
			t.Errorf("another %s has the same key", name)
		}
	}
}

func TestABadFileIsRefused(t *testing.T) {
	path := saved(t, &File{[]Record{example(Key{Name: "head"}, 4)}})
	good, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	const secondRow = `(covariance = \[\s+\[.*\],\s+)\[(.*), (.*)\]`
	for _, c := range []struct{ pattern, with, want string }{
		{`version = 1`, ``, "no line"},
		{`delay_s = .*`, `delay_s = nan`, "delay is NaN"},
		{`gyro_bias_rad_per_s = .*`, `gyro_bias_rad_per_s = [0.0, 0.0]`, "needs 3"},
		{`gyro_bias_rad_per_s = .*`, `gyro_bias_rad_per_s = [0.0, 30.0, 0.0]`, "gyro's bias"},
		{`rotation = .*`, `rotation = [0.0, 0.0, 0.0, 0.0]`, "unit quaternion"},
		{`diode_delays_rad = .*`, `diode_delays_rad = [0.0]`, "needs 4"},
		{secondRow, `$1[$2]`, "needs 2"},
		{secondRow, `$1[$2, -1.0]`, "variance 2"},
		{secondRow, `$1[inf, $3]`, "finite"},
		{secondRow, `$1[1.0, $3]`, "semi-definite"},
		{`(?s)covariance = .*`, ``, "needs 44"},
	} {
		if err := os.WriteFile(path, regexp.MustCompile(c.pattern).ReplaceAll(good, []byte(c.with)), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := Format.Load(path); !errors.Is(err, store.ErrCorrupt) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("with %q: Load = %v, want a corrupt file and %q", c.with, err, c.want)
		}
	}
	if _, err := Format.Parse([]byte("version = 2\nnew = 1")); !errors.Is(err, tomlfile.ErrTooNew) {
		t.Errorf("version 2: %v, want it too new", err)
	}
}

func TestAnAsymmetricCovarianceIsRefused(t *testing.T) {
	r := example(Key{}, 0)
	r.Covariance[r.Size()+2] *= 1.01
	if err := r.Check(); err == nil || !strings.Contains(err.Error(), "symmetric") {
		t.Errorf("Check = %v, want it refused", err)
	}
}
