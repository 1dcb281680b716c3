package score_test

import (
	"strings"
	"testing"
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/offline/score"
)

func TestPosesAsPeopleSaveThem(t *testing.T) {
	const row = "1.5,0.25,-2,3,0,0.6,0,0.8"
	want := score.Sample{
		At:   1500 * time.Millisecond,
		Pose: geom.Pose{Position: geom.Vec{X: 0.25, Y: -2, Z: 3}, Rotation: geom.Quat{Y: 0.6, W: 0.8}},
	}
	for name, c := range map[string]struct{ header, row string }{
		"no header":        {"", row},
		"TUM's comment":    {"# ground truth\n# timestamp tx ty tz qx qy qz qw", "1.5 0.25 -2 3 0 0.6 0 0.8 # still"},
		"a CSV header":     {"Run 2\nt,x,y,z,qx,qy,qz,qw", row},
		"a row of units":   {"t,x,y,z,qx,qy,qz,qw\ns,m,m,m,-,-,-,-", row},
		"unknown names":    {"a,b,c,d,e,f,g,h", row},
		"a German sheet":   {"Zeit;x;y;z;qx;qy;qz;qw", "1,5;0,25;-2;3;0;0,6;0;0,8"},
		"pandas":           {",t,x,y,z,qx,qy,qz,qw", "0," + row},
		"trackd's own CSV": {"t,x,y,z,qx,qy,qz,qw,state,vx,vy,vz,wx,wy,wz", row + ",tracking,1,2,3,4,5,6"},
		"qw first":         {"time,qw,qx,qy,qz,x,y,z", "1.5,0.8,0,0.6,0,0.25,-2,3"},
		"EuRoC": {"#timestamp [ns], p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], " +
			"q_RS_w [], q_RS_x [], q_RS_y [], q_RS_z []", "1500000000,0.25,-2,3,0.8,0,0.6,0"},
		"units among spaces": {"t [ms] x [mm] y [mm] z [mm] qx qy qz qw", "1500 250 -2000 3000 0 0.6 0 0.8"},
		"a motion capture's": {"Frame,Time (Seconds),Rotation.X,Rotation.Y,Rotation.Z,Rotation.W," +
			"Position.X,Position.Y,Position.Z", "7,1.5,0,0.6,0,0.8,0.25,-2,3"},
	} {
		for _, ending := range []string{"\n", "\r\n", "\r"} {
			path, err := score.ReadTUM(strings.NewReader(strings.ReplaceAll(c.header+"\n"+c.row+"\n\n"+c.row, "\n", ending)))
			if len(path) != 2 || path[1].At != want.At || path[1].Pose.Position.Sub(want.Pose.Position).Norm() > 1e-12 ||
				path[1].Pose.Rotation.AngleTo(want.Pose.Rotation) > 1e-7 {
				t.Errorf("%s, lines ending %q: got %v, %v; want %v twice", name, ending, path, err, want)
			}
		}
	}
	for text, want := range map[string]string{
		"when,x,y,z,qw,qx,qy,qz\n" + row:           "puts qw first",
		"t,x,y,z,qx,qy,qz,qw,n\n" + row[3:] + ",7": "first cell is empty",
		"#DIV/0!" + row[3:]:                        "not a usable number",
		row + "\r\rthe end\r":                      "line 3: 2 fields",
	} {
		if _, err := score.ReadTUM(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}
