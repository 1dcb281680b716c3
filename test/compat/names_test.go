package compat

import (
	"encoding/binary"
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"math"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"trackd/internal/testkit"
)

var listNames = flag.String("list-names", "", "write the names that the binary has to this `FILE`, and check nothing")

// names is a set of lines such as "flag replay --format" or "metric trackd_state".
type names map[string]bool

func (n names) add(format string, args ...any) { n[fmt.Sprintf(format, args...)] = true }

func TestNamesStillExist(t *testing.T) {
	have := names{}
	have.addFlags(t)
	native, text := testkit.ListenUDP(t), testkit.ListenUDP(t)
	d := testkit.Start(t, "--demo", "--pprof", "--floor-height", "2", "--send", "trackd://"+native.Addr,
		"--send", "json://"+text.Addr)
	have.addPackets(t, native, text)

	if *listNames != "" {
		for range 10 { // long enough for both stations' info blocks
			time.Sleep(time.Second)
			have.addHTTP(t, d)
		}
		if err := os.WriteFile(*listNames, []byte(strings.Join(slices.Sorted(maps.Keys(have)), "\n")+"\n"),
			0o600); err != nil {
			t.Fatal(err)
		}
		return
	}
	eachRelease(t, func(t *testing.T, dir string) {
		missing := strings.Split(strings.TrimSpace(string(testkit.ReadFile(t, filepath.Join(dir, "interface.txt")))), "\n")
		// Some keys appear only once there is something to say.
		giveUp := time.Now().Add(2 * testkit.Patience)
		for ; len(missing) > 0 && time.Now().Before(giveUp); time.Sleep(100 * time.Millisecond) {
			have.addHTTP(t, d)
			missing = slices.DeleteFunc(missing, func(name string) bool { return have[name] })
		}
		if len(missing) > 0 {
			t.Errorf("these are gone:\n%s", strings.Join(missing, "\n"))
		}
	})
}

var (
	flagLine    = regexp.MustCompile(`(?m)^  (?:(-\w), |    )(--[\w-]+)`)
	commandList = regexp.MustCompile(`(?s)Available Commands:\n(.*?)\n\n`)
)

// addFlags adds the flags in the help of a command, and of those below it.
func (n names) addFlags(t *testing.T, command ...string) {
	help, name := quietly(t, append(command, "--help")...), strings.Join(command, " ")
	if name == "" {
		name = "trackd"
	}
	for _, match := range flagLine.FindAllStringSubmatch(help, -1) {
		n.add("flag %s %s", name, match[2])
		if match[1] != "" {
			n.add("flag %s %s", name, match[1])
		}
	}
	if list := commandList.FindStringSubmatch(help); list != nil {
		for line := range strings.Lines(list[1]) {
			if below := strings.Fields(line)[0]; below != "help" && below != "completion" {
				n.addFlags(t, append(slices.Clone(command), below)...)
			}
		}
	}
}

// addPackets adds the keys of a json datagram, and where the native one of the
// same pose has each of its vectors.
func (n names) addPackets(t *testing.T, native, text *testkit.UDP) {
	const seqAt = 16
	text.WaitPose("a pose in motion, so that no two vectors are alike",
		func(p testkit.Pose) bool { return p.State == "tracking" && p.Seq > 1500 })
	var message map[string]any
	if err := json.Unmarshal(text.Next(), &message); err != nil {
		t.Fatal(err)
	}
	n.addKeys("json ", message)
	datagram := native.Next()
	for float64(binary.LittleEndian.Uint64(datagram[seqAt:])) < message["seq"].(float64) {
		datagram = native.Next()
	}
	view := message["view"].(map[string]any)
	for name, vector := range map[string]any{
		"position": message["position"], "orientation": message["orientation"], "velocity": message["velocity"],
		"angular_velocity": message["angular_velocity"], "view": view["position"],
	} {
		for at := 0; at+4*len(vector.([]any)) <= len(datagram); at += 4 {
			if holds(datagram[at:], vector.([]any)) {
				n.add("datagram %s at %d", name, at)
			}
		}
	}
}

func holds(datagram []byte, vector []any) bool {
	for i, want := range vector {
		got := math.Float32frombits(binary.LittleEndian.Uint32(datagram[4*i:]))
		if !(math.Abs(float64(got)-want.(float64)) < 2e-6) {
			return false
		}
	}
	return true
}

func (n names) addKeys(path string, value any) {
	switch value := value.(type) {
	case map[string]any:
		for key, below := range value {
			n.add("%s.%s", path, key)
			n.addKeys(path+"."+key, below)
		}
	case []any:
		for _, element := range value {
			n.addKeys(path, element)
		}
	}
}

var (
	metricLine = regexp.MustCompile(`(?m)^# TYPE (trackd_\w+)`)
	seriesLine = regexp.MustCompile(`(?m)^(trackd_\w+)\{(.*)\}`)
	labelPair  = regexp.MustCompile(`(\w+)="([^"]*)"`)
)

func (n names) addHTTP(t *testing.T, d *testkit.Daemon) {
	for route := range strings.FieldsSeq("/ /vr /ws /metrics /healthz /status /recenter /floor /forget /debug/pprof/") {
		if status, _ := d.Get(route); status != http.StatusNotFound {
			n.add("route %s", route)
		}
	}
	for _, route := range []string{"healthz", "status"} {
		var body any
		if _, text := d.Get("/" + route); json.Unmarshal([]byte(text), &body) != nil {
			t.Fatalf("/%s is not JSON: %s", route, text)
		}
		n.addKeys(route+" ", body)
	}
	_, page := d.Get("/metrics")
	for _, match := range metricLine.FindAllStringSubmatch(page, -1) {
		n.add("metric %s", match[1])
	}
	for _, series := range seriesLine.FindAllStringSubmatch(page, -1) {
		for _, pair := range labelPair.FindAllStringSubmatch(series[2], -1) {
			n.add("label %s %s", series[1], pair[1])
			if pair[1] == "reason" || pair[1] == "state" {
				n.add("label %s %s=%s", series[1], pair[1], pair[2])
			}
		}
	}
}
