package publish

import (
	"log/slog"
	"math"
	"net"
	"strings"
	"testing"
	"time"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/publish/web"
	"trackd/internal/testkit"
)

func TestSendDefaults(t *testing.T) {
	for text, want := range map[string]string{
		"trackd://":             "trackd://127.0.0.1:9267",
		"json://:5000":          "json://127.0.0.1:5000",
		"opentrack://":          "opentrack://127.0.0.1:4242",
		"vmt://gaming-pc":       "vmt://gaming-pc:39570",
		"json://3d_lab.local.":  "json://3d_lab.local.:9268",
		"vmc://[::1]/":          "vmc://[::1]:39540",
		"FreeD://?rate=50":      "freed://127.0.0.1:40000",
		"mavlink://":            "mavlink://127.0.0.1:14580",
		"vrpn://0.0.0.0":        "vrpn://0.0.0.0:3883",
		"course://?board=right": "course://127.0.0.1:8081",
	} {
		if got, err := parseSend(text, []string{"left", "right"}); err != nil || got.String() != want {
			t.Errorf("parseSend(%q) = %v, %v; want %s", text, got, err, want)
		}
	}
}

func TestValidateSaysWhatToDo(t *testing.T) {
	farOff := board.Mount{EyesM: geom.Vec{Z: -800}}
	sends := func(urls ...string) Options { return Options{Sends: urls} }
	for want, options := range map[string]Options{
		"use FORMAT://HOST:PORT":                      sends("localhost:4242"),
		`unknown format "udp": use one of trackd,`:    sends("udp://"),
		"port 70000: use 1 to 65535":                  sends("json://:70000"),
		"port 0: use 1 to 65535":                      sends("json://:0"),
		`unknown key "rte": this format takes board`:  sends("json://?rte=60"),
		`unknown key "camera"`:                        sends("vmt://?camera=1"),
		`rate "NaN"`:                                  sends("json://?rate=NaN"),
		`rate "-1"`:                                   sends("json://?rate=-1"),
		`no board is named "foot"`:                    sends("json://?board=foot"),
		`index "57": use 0 to 56`:                     sends("vmt://?index=57"),
		`kind "hmd": use one of left, right, tracker`: sends("vmt://?kind=hmd"),
		`system "0": use 1 to 255`:                    sends("mavlink://?system=0"),
		`eye-height "160": give metres`:               sends("monado://?eye-height=160"),
		"stays on loopback":                           sends("course://0.0.0.0"),
		`"vmt://?board=hand": an earlier output`:      sends("vmt://", "vmt://?board=hand"),
		"vrpn://0.0.0.0:3883, listens on that port":   sends("vrpn://0.0.0.0", "vrpn://:4000", "course://:3883"),
		"the live page listens on that port":          {Listen: ":3883", Sends: []string{"vrpn://"}},
		"for that port, write json://:24901":          sends("json://24901"),
		"for that port, write vrpn://:3883":           sends("vrpn://3883"),
		`"192.168.1" is not an address`:               sends("json://192.168.1:4242"),
		`"192.168.1.300" is not an address`:           sends("json://192.168.1.300"),
		`"127.0.0.1.4242" is not an address`:          sends("json://127.0.0.1.4242"),
		`"localhost.4242" is not an address`:          sends("json://localhost.4242"),
		`"localhost;4242" cannot be a host`:           sends("json://localhost;4242"),
		`"pc..local" cannot be a host`:                sends("json://pc..local"),
		`listen address "0.0.0:8267"`:                 {Listen: "0.0.0:8267"},
		`listen address "8267"`:                       {Listen: "8267"},
		"prediction of 20s":                           {Predict: 20 * time.Second},
		"floor height of NaN":                         {FloorM: math.NaN()},
		"limit of 1000 clients":                       {MaxClients: 1000},
		"0 boards":                                    {Boards: []Board{}},
		`two boards are named "a"`:                    {Boards: []Board{{Name: "a"}, {Name: "a"}}},
		`board name "a\n"`:                            {Boards: []Board{{Name: "a\n"}}},
		"mount offset [0 0 -800]":                     {Boards: []Board{{Name: "a", Mount: farOff}}},
		`allowed origin "null"`:                       {Access: web.Access{Origins: []string{"null"}}},
		`allowed host "pi:8267"`:                      {Access: web.Access{Hosts: []string{"pi:8267"}}},
		"token: use printable":                        {Access: web.Access{Token: "a b"}},
	} {
		if options.Boards == nil {
			options.Boards = []Board{{Name: "head"}, {Name: "hand"}}
		}
		if err := options.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error = %v, want one with %q", err, want)
		}
	}
}

func TestOutputsThatNeedAFloorWarnOfNone(t *testing.T) {
	for format, needs := range map[string]bool{"vmt": true, "vmc": true, "freed": true, "opentrack": false} {
		for _, floorM := range []float64{0, 1.3} {
			var logged testkit.Buffer
			log := slog.New(slog.NewTextHandler(&logged, nil))
			newRig(t, Options{Sends: []string{format + "://" + deaf(t)}, FloorM: floorM, Log: log})
			if strings.Contains(logged.String(), "no floor is set") != (needs && floorM == 0) {
				t.Errorf("%s, with a floor height of %v, logs %q", format, floorM, &logged)
			}
		}
	}
}

func TestTakenAddress(t *testing.T) {
	taken := strings.TrimPrefix(newRig(t, Options{}).URL(), "http://")
	for _, options := range []Options{
		{Listen: taken, Sends: []string{"course://:0"}},
		{Sends: []string{"vrpn://" + taken}},
		{Sends: []string{"course://" + taken}},
	} {
		options.Boards = []Board{{Name: "head"}}
		_, err := New(options)
		if err == nil || !strings.Contains(err.Error(), taken) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%+v: error = %v, want one line that names %s", options, err, taken)
		}
	}
}

func TestTwoVRPNServersRunTogether(t *testing.T) {
	var hub *Hub
	testkit.Eventually(t, "two ports free for both TCP and UDP", func() bool {
		hub, _ = New(Options{Boards: []Board{{Name: "head"}}, Sends: []string{"vrpn://:0", "vrpn://:0?up=z"}})
		return hub != nil
	})
	r := &rig{Hub: hub, tb: t}
	addresses := []string{r.address(0), r.address(1)}
	if err := hub.Close(); err != nil || addresses[0] == addresses[1] {
		t.Fatalf("served %v, and closed with %v", addresses, err)
	}
	for _, address := range addresses {
		if conn, err := net.Dial("tcp", address); err == nil {
			_ = conn.Close()
			t.Errorf("%s is still open", address)
		}
	}
}
