// Package track is one board's way from messages to estimates. It joins a
// decoder to an estimator, and tells the estimator what a calibration and the
// other boards know. The daemon and every command that reads a recording use
// it, so they all give the same poses.
package track

import (
	"time"

	"trackd/internal/decode"
	"trackd/internal/device"
	"trackd/internal/fusion"
	"trackd/internal/fusion/inspect"
	"trackd/internal/fusion/prior"
	"trackd/internal/model/board"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/nav"
	"trackd/internal/model/sensor"
	"trackd/internal/store/calibration"
	"trackd/internal/store/learned"
	"trackd/internal/track/explain"
	"trackd/internal/track/wiring"
)

// A tracker compares notes with the room this often, in its stream's time.
const shareInterval = 100 * time.Millisecond

// Options configures a Tracker. Only Fusion is needed.
type Options struct {
	Fusion fusion.Options
	// Name picks this board's part of a calibration, and of the room's memory.
	Name string
	// Describe applies the user's overrides to the board's own description. A
	// calibration is applied after them.
	Describe    func(*board.Board)
	Calibration *calibration.File
	// Room shares stations with other boards, and holds what is remembered.
	Room *Room
	// Tap sees each decoded event once the estimator has.
	Tap decode.Handler
	// OnEstimate is called for each IMU sample, or each sweep where there is no
	// IMU, in every state, and before any work that the pose does not need.
	OnEstimate func(*nav.Estimate)
	// OnNotice is warned of rare events in plain words, and OnNews told of good ones.
	OnNotice, OnNews func(string)
}

// Tracker tracks one board. Its methods must be called from one goroutine.
type Tracker struct {
	options   Options
	decoder   *decode.Decoder
	estimator *fusion.Estimator
	output    relay
	wiring    wiring.Mender
	board     *board.Board // as last described
	serial    string
	timed     bool // its hits come with their own ticks, and so are a real station's as it stands
	stations  [lighthouse.MaxStations]station

	member   *member // nil without a room
	sharedAt time.Duration
	origin   originWatch
	memory   boardMemory

	startedAfresh bool
}

// New returns a Tracker at the start of a stream.
func New(o Options) *Tracker {
	if o.OnEstimate == nil {
		o.OnEstimate = func(*nav.Estimate) {}
	}
	if o.OnNotice == nil {
		o.OnNotice = func(string) {}
	}
	if o.OnNews == nil {
		o.OnNews = func(string) {}
	}
	if o.Tap == nil {
		o.Tap = noTap{}
	}
	t := &Tracker{options: o, output: relay{next: o.OnEstimate}}
	if o.Room != nil {
		t.member = &member{room: o.Room, stations: &t.stations, generation: o.Room.generation.Load()}
	}
	t.estimator = fusion.New(o.Fusion, t.output.emit, t.notice)
	t.decoder = decode.New(events{t}, decode.Options{Remembered: t.expected()})
	return t
}

// Handle takes one message, which may be nil.
func (t *Tracker) Handle(m *device.Message) {
	if t.member != nil && t.member.forgotten() {
		t.member.generation, t.origin = t.member.room.generation.Load(), originWatch{}
		for i := range t.stations {
			t.stations[i] = station{heard: t.stations[i].heard, notCalibrated: t.stations[i].notCalibrated}
		}
		t.startAfresh()
	}
	t.decoder.Handle(m)
}

// startAfresh makes a new estimator. The decoder stays, since the stream may
// never say again what it has said of the board and the stations.
func (t *Tracker) startAfresh() {
	t.Abandon()
	t.startedAfresh = true
	t.output.retire(t.estimator.Status().Counts)
	t.estimator = fusion.New(t.options.Fusion, t.output.emit, t.notice)
	t.describeBoard()
	for i := range t.stations {
		st := &t.stations[i]
		st.told, st.source, st.inWorld = prior.Station{}, nowhere, false
	}
	for index := range t.stations {
		t.describeStation(index)
	}
}

// describeBoard starts the estimator on the board as it was last described, and as it is remembered.
func (t *Tracker) describeBoard() {
	if t.board != nil {
		t.memory.key = learned.KeyOf(t.serial, t.options.Name, t.board)
		t.estimator.Board(t.board)
		t.memory.recall(t.member, t.estimator, len(t.board.DiodesM))
	}
}

// Identify gives the USB serial number of the board whose messages follow, or "" if it is unknown.
func (t *Tracker) Identify(serial string) {
	if serial != t.serial {
		t.serial = serial
		t.describeBoard()
	}
}

// Leave says that the board has gone, for now or for good. The room keeps what
// was verified, and lets another board hold the world.
func (t *Tracker) Leave() {
	t.Abandon()
	t.memory.note(t.member, t.estimator)
}

// Abandon is Leave for a Tracker that has failed: it asks the estimator nothing.
func (t *Tracker) Abandon() {
	if t.member != nil {
		t.member.leave()
	}
}

// Idle says that the board has sent nothing for that long.
func (t *Tracker) Idle(silence time.Duration) { t.estimator.Idle(silence) }

// Flush delivers what was waiting for later lines. Call it at the end of a file.
func (t *Tracker) Flush() { t.decoder.Flush() }

// Status returns a look inside the estimator. It solves a frame, so it is for
// tens of calls a second, not thousands. OnEstimate may call it.
func (t *Tracker) Status() inspect.Status {
	status := t.estimator.Status()
	status.Counts = t.output.total(status.Counts)
	for i := range t.stations {
		heard := &t.stations[i].heard
		s := &status.Stations[i]
		s.ID, s.HasID, s.Assumed = heard.Info.ID, heard.HasInfo, heard.Assumed
	}
	return status
}

// Wiring returns what is known of the diodes' order.
func (t *Tracker) Wiring() wiring.Verdict { return t.wiring.Verdict() }

// Decoder returns the decoder, for its counts.
func (t *Tracker) Decoder() *decode.Decoder { return t.decoder }

// events is the Tracker as the decoder sees it.
type events struct{ *Tracker }

// Board changes b in place, which tells the decoder what diodes there are.
func (t events) Board(b *board.Board) {
	if t.options.Describe != nil {
		t.options.Describe(b)
	}
	t.calibrateBoard(b)
	t.wiring.Board(b)
	t.takeBoard(b)
}

func (t *Tracker) takeBoard(b *board.Board) {
	t.memory.note(t.member, t.estimator)
	t.board = new(*b)
	t.describeBoard()
	t.options.Tap.Board(b)
}

func (t events) Station(index int, s *decode.Station) {
	if t.stations[index].hear(s) && t.checkStored(index) {
		t.startAfresh()
	}
	t.describeStation(index)
	t.wiring.Station(index, s)
	t.options.Tap.Station(index, s)
}

func (t events) IMU(s sensor.IMUSample) {
	t.estimator.IMU(s)
	t.wiring.IMU(s)
	t.options.Tap.IMU(s)
}

func (t events) Attitude(a sensor.Attitude) {
	t.estimator.Attitude(a)
	t.wiring.Attitude(a)
	t.options.Tap.Attitude(a)
}

func (t events) Sweep(s *sensor.Sweep) {
	if !s.Row && !t.timed {
		t.timed = true
		for index := range t.stations {
			t.describeStation(index)
		}
	}
	usable, mended := t.wiring.Sweep(s)
	if usable {
		t.estimator.Sweep(s)
	} else if mended != nil {
		t.takeBoard(mended)
		t.options.OnNotice(explain.Mended(t.Wiring().Mended))
	}
	t.options.Tap.Sweep(s)
	if t.member != nil && s.At-t.sharedAt >= shareInterval {
		t.sharedAt = s.At
		t.share(s.At)
	}
}

func (t events) Restart() {
	t.estimator.Restart()
	t.wiring.Restart()
	t.options.Tap.Restart()
}

// share gives the room what this board has found, and takes the other boards'.
func (t *Tracker) share(at time.Duration) {
	t.decoder.Expect(t.member.newlyClaimed())
	var now [lighthouse.MaxStations]inspect.Station
	unconfirmed := false
	for index := range t.stations {
		t.describeStation(index)
		now[index] = t.estimator.StationStatus(index)
		unconfirmed = unconfirmed || now[index].Placed && t.stations[index].heard.Assumed
	}
	for index := range t.stations {
		if st := &t.stations[index]; st.confirmed() {
			// The world may hang on a remembered pose that its station has yet to confirm.
			now[index].Verified = now[index].Verified && !unconfirmed
			if world, placed := t.member.report(index, &now); placed {
				st.world, st.inWorld, st.verified = world, true, st.verified || now[index].Verified
				t.origin.enter(world, t.member.replacesRemembered(world), at)
			}
		}
	}
	if text := t.origin.due(t.member, &now, at); text != "" {
		t.options.OnNotice(text)
	}
	if at-t.memory.notedAt >= noteInterval {
		t.memory.notedAt = at
		t.memory.note(t.member, t.estimator)
	}
}

func (t *Tracker) notice(n inspect.Notice) {
	switch n.Event {
	case inspect.StationPlaced:
		t.options.OnNews(t.stations[n.Station].name(n.Station) + " has been located and is now in use")
	case inspect.StationMoved, inspect.StationReaimed:
		t.stations[n.Station].object(n.Event)
		t.hearObjection(n.Station)
	case inspect.TrustChanged:
		say := t.options.OnNotice
		if n.Fault == inspect.Trusted {
			say = t.options.OnNews
		}
		say(trustText(n, t.stations[n.Source.Station].heard.Info.Optics.Generation))
	}
}

type noTap struct{}

func (noTap) Board(*board.Board)           {}
func (noTap) Station(int, *decode.Station) {}
func (noTap) IMU(sensor.IMUSample)         {}
func (noTap) Attitude(sensor.Attitude)     {}
func (noTap) Sweep(*sensor.Sweep)          {}
func (noTap) Restart()                     {}
