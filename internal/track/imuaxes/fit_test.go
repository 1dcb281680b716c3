package imuaxes_test

import (
	"bytes"
	"io"
	"regexp"
	"testing"
	"time"

	"trackd/internal/decode"
	"trackd/internal/device"
	"trackd/internal/model/geom"
	"trackd/internal/recording"
	"trackd/internal/sim"
	"trackd/internal/testkit"
	"trackd/internal/track/imuaxes"
)

func fitted(t *testing.T, text io.Reader) (boardFromIMU geom.Quat, far bool) {
	t.Helper()
	reader, err := recording.NewReader(text, "test")
	if err != nil {
		t.Fatal(err)
	}
	finder := &imuaxes.Finder{KeepLooks: true}
	decoder := decode.New(finder, decode.Options{})
	for m := (*device.Message)(nil); err == nil; m, err = reader.Next() {
		decoder.Handle(m)
	}
	return finder.Fit()
}

func TestFitFindsAMountingAtAnyAngle(t *testing.T) {
	for name, turnDeg := range map[string]geom.Vec{
		"as described": {}, "a quarter turn": {Z: 90}, "a half turn": {Y: 180},
		"askew": {X: 25, Y: -10, Z: 20}, "far from every axis": {X: 40, Y: 40, Z: -90},
	} {
		for seed, sceneName := range []string{"seated", "stock", "four-stations"} {
			scene, _ := sim.Named(sceneName, uint64(seed))
			scene.Duration, scene.Motion.Rests = 12*time.Second, nil
			want := geom.Exp(turnDeg.Scale(geom.Degree))
			scene.IMU.BoardFromIMU.Rotation = want
			got, far := fitted(t, sim.New(scene))
			if offDeg := got.AngleTo(want) / geom.Degree; far != (turnDeg != geom.Vec{}) || far && offDeg > 8 {
				t.Errorf("%s, %s: far = %v, and %.1f degrees off", name, sceneName, far, offDeg)
			}
		}
	}
}

func TestFitOnRealRecordings(t *testing.T) {
	for _, name := range []string{"crazyflie/handheld", "lighthouse2/handheld", "wand/run-a"} {
		text := testkit.ReadFile(t, testkit.Shared(t, "data/"+name+".trk.gz"))
		right, far := fitted(t, bytes.NewReader(text))
		if far {
			t.Errorf("%s: its own axes were replaced by %v", name, right)
		}
		misdescribed := regexp.MustCompile(`(?m)^IX .*$`).ReplaceAll(text, []byte("IX 0 0 0 0.6 0 0 0.8"))
		got, far := fitted(t, bytes.NewReader(misdescribed))
		if offDeg := got.AngleTo(right) / geom.Degree; !far || offDeg > 3 {
			t.Errorf("%s, wrongly described: far = %v, and %.1f degrees off", name, far, offDeg)
		}
	}
}
