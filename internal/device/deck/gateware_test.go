package deck_test

import (
	"bytes"
	"encoding/binary"
	"slices"
	"strings"
	"testing"

	"trackd/internal/decode"
	"trackd/internal/device"
	"trackd/internal/device/deck"
	"trackd/internal/model/geom"
	"trackd/internal/sim"
	"trackd/internal/testkit/decodetest"
)

// carried is a deck under that many 2.0 stations, without the flaws of real parts.
func carried(seed uint64, stations int) sim.Scene {
	scene := decodetest.Lasting(sim.Deck(seed).Ideal(), 4).OnDeck()
	scene.Stations = scene.Stations[:stations]
	return scene
}

func inScene(scene sim.Scene) func(*decodetest.Sweep) int {
	return func(s *decodetest.Sweep) int {
		onChannel := func(station sim.Station) bool { return station.Info.Channel == s.Known.Info.Channel }
		return max(0, slices.IndexFunc(scene.Stations, onChannel))
	}
}

func TestLightOf1Point0IsReadThoughItCarriesChannel16(t *testing.T) {
	scene := decodetest.Lasting(sim.Seated(1).Ideal(), 4).OnDeck()
	labelled := 0
	for frame := range slices.Chunk(decodetest.Text(t, scene), frameBytes) {
		if frame[0]&0xFC == 0x7C {
			labelled++
		}
	}
	e := decodetest.Scene(t, scene)
	wrong := decodetest.Wrong(scene, e.Sweeps, decodetest.ByIndex)
	if labelled < 1000 || len(e.Sweeps) < 460 || wrong > 0 || e.Known[0].Info != scene.Stations[0].Info {
		t.Errorf("%d frames on channel 16 gave %d sweeps, %d wrong, of %+v", labelled, len(e.Sweeps), wrong, e.Known[0])
	}
}

func TestNoPlaneIsLostAtAnyHeading(t *testing.T) {
	falseChannels := 0
	for headingDeg := 0.0; headingDeg < 180; headingDeg += 2 {
		scene := decodetest.Lasting(carried(1, 1), 0.5)
		scene.Motion.Pace, scene.Motion.HomeRad.Y = 0, headingDeg*geom.Degree
		for frame := range slices.Chunk(decodetest.Text(t, scene), frameBytes) {
			if frame[0] < 0x80 && int(frame[0]>>3)+1 != scene.Stations[0].Info.Channel {
				falseChannels++
			}
		}
		e := decodetest.Scene(t, scene)
		if wrong := decodetest.Wrong(scene, e.Sweeps, decodetest.ByIndex); len(e.Sweeps) < 44 || wrong > 0 {
			t.Errorf("at %v°: %d of about 50 sweeps, %d wrong", headingDeg, len(e.Sweeps), wrong)
		}
	}
	if falseChannels < 300 {
		t.Errorf("only %d frames had a false channel, so little was tested", falseChannels)
	}
}

func TestAPulseOfAnyWidthKeepsTheFraming(t *testing.T) {
	for _, widthUS := range []float64{400, 1500, 2700, 3500} {
		scene := carried(2, 2)
		scene.Light.Strobes = []sim.Strobe{{Span: sim.Always(), RateHz: 30, WidthTicks: 48 * widthUS}}
		text, e := translate(t, decodetest.Text(t, scene)), decodetest.Scene(t, scene)
		wrong := decodetest.Wrong(scene, e.Sweeps, inScene(scene))
		if strings.Contains(text, "dropped=1") || len(e.Sweeps) < 650 || wrong > len(e.Sweeps)/200 {
			t.Errorf("%v µs: %d of about 830 sweeps, %d wrong, or framing was lost", widthUS, len(e.Sweeps), wrong)
		}
	}
}

func TestASweepIsDeliveredAtItsFourthFrame(t *testing.T) {
	scene := carried(3, 1)
	events := &decodetest.Events{TB: t}
	parser, decoder := device.NewParser(), decode.New(events, decode.Options{})
	var translator deck.Translator
	prompt, lit := 0, 0
	for frame := range slices.Chunk(decodetest.Text(t, scene), frameBytes) {
		before := len(events.Sweeps)
		for line := range bytes.Lines(translator.Translate(frame, 0)) {
			decoder.Handle(parser.Parse(line, device.NoArrival))
		}
		if frame[5] != 0xFF {
			lit++
		}
		if lit%4 == 0 && len(events.Sweeps) > before {
			prompt++
		}
	}
	if prompt < lit/4-6 {
		t.Errorf("%d of %d sweeps came with their last frame", prompt, lit/4)
	}
}

func TestTheOldGatewareIsRecognized(t *testing.T) {
	raw := bytes.Repeat([]byte{0xFF}, 7)
	for i := range uint32(200) {
		raw = append(binary.LittleEndian.AppendUint32(raw, i%4<<29|i/4*200_000+i%4*300), 0x52, 0x02, 0)
	}
	for skip := range 7 {
		parser := device.NewParser()
		for line := range strings.Lines(translate(t, raw[skip:])) {
			parser.Parse([]byte(line), device.NoArrival)
		}
		if counts := parser.Counts(); !counts.OldGateware || !deck.Recognize(filled(raw[skip:])) {
			t.Errorf("from byte %d: not recognized, or counts %+v", skip, counts)
		}
	}
	if text := translate(t, append(raw, bytesOf(transmit(1, 3, nil, always))...)); !strings.Contains(text, "=0\nL2") {
		t.Errorf("after an update the deck is still called old, or is not read:\n%s", text)
	}
}
