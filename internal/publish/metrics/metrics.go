// Package metrics is what Prometheus sees; docs/metrics.md lists it. Only the
// histograms are updated as things happen. The rest is read when it is scraped.
package metrics

import (
	"log/slog"
	"net/http"
	"runtime/debug"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"trackd/internal/publish/status"
	"trackd/internal/publish/stream"
)

// Stage is a part of the way from bytes to datagram.
type Stage int

// The stages, in order.
const (
	StageParse Stage = iota
	StageDecode
	StageFusion
	StagePublish
)

var stageNames = [...]string{"parse", "decode", "fusion", "publish"}

// Refusal is a reason to turn a client away.
type Refusal string

// The reasons.
const (
	RefusedHost     Refusal = "host"
	RefusedOrigin   Refusal = "origin"
	RefusedToken    Refusal = "token"
	RefusedLimit    Refusal = "limit"
	RefusedProtocol Refusal = "protocol"
)

var (
	latencyBuckets = []float64{
		1e-6, 2e-6, 3e-6, 5e-6, 7e-6, 10e-6, 15e-6, 20e-6, 30e-6, 50e-6, 70e-6,
		100e-6, 150e-6, 250e-6, 500e-6, 1e-3, 2e-3, 5e-3, 10e-3, 20e-3, 50e-3,
	}
	stageBuckets     = []float64{1e-7, 2.5e-7, 5e-7, 1e-6, 2.5e-6, 5e-6, 1e-5, 2.5e-5, 5e-5, 1e-4, 2.5e-4, 1e-3, 1e-2}
	iterationBuckets = []float64{1, 2, 3, 5, 7, 10, 15, 20, 25, 50}
)

// Registry holds the daemon's metrics.
type Registry struct {
	WebSocket, VRPN, Course, Monado stream.Tally

	registry                    *prometheus.Registry
	refusals                    *prometheus.CounterVec
	latency, stages, iterations *prometheus.HistogramVec
}

// New returns the metrics of a daemon whose boards are described by boards.
func New(version string, boards status.Source) *Registry {
	r := &Registry{registry: prometheus.NewRegistry()}
	r.registry.MustRegister(
		collectors.NewGoCollector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
		boardCollector{boards},
	)
	with := promauto.With(r.registry)
	with.NewGauge(prometheus.GaugeOpts{
		Name: "trackd_build_info", Help: "The running version.", ConstLabels: prometheus.Labels{"version": version},
	}).Set(1)

	histogram := func(name, help string, buckets []float64, labels ...string) *prometheus.HistogramVec {
		options := prometheus.HistogramOpts{Name: name, Help: help, Buckets: buckets}
		return with.NewHistogramVec(options, append([]string{"board"}, labels...))
	}
	r.latency = histogram("trackd_pose_latency_seconds", "Time from bytes read to datagrams sent.", latencyBuckets)
	r.stages = histogram("trackd_stage_seconds", "Time spent in each stage.", stageBuckets, "stage")
	r.iterations = histogram("trackd_lm_iterations", "Levenberg-Marquardt iterations a frame.", iterationBuckets)

	refusals := prometheus.CounterOpts{Name: "trackd_refusals_total", Help: "Requests turned away."}
	r.refusals = with.NewCounterVec(refusals, []string{"reason"})
	for _, reason := range []Refusal{RefusedHost, RefusedOrigin, RefusedToken, RefusedLimit, RefusedProtocol} {
		r.refusals.WithLabelValues(string(reason))
	}
	for protocol, tally := range map[string]*stream.Tally{
		"websocket": &r.WebSocket, "vrpn": &r.VRPN, "course": &r.Course, "monado": &r.Monado,
	} {
		with := promauto.With(prometheus.WrapRegistererWith(prometheus.Labels{"protocol": protocol}, r.registry))
		with.NewGaugeFunc(prometheus.GaugeOpts{Name: "trackd_clients", Help: "Streaming clients."},
			func() float64 { return float64(tally.Clients.Load()) })
		with.NewCounterFunc(prometheus.CounterOpts{Name: "trackd_client_drops_total", Help: "Poses slow clients missed."},
			func() float64 { return float64(tally.Drops.Load()) })
	}
	return r
}

// Shared is what every output over TCP works with.
type Shared struct {
	Stream  *stream.Stream
	Metrics *Registry
	Log     *slog.Logger
}

// Refuse counts a client turned away.
func (r *Registry) Refuse(reason Refusal) { r.refusals.WithLabelValues(string(reason)).Inc() }

// Handler serves the metrics. It does not compress them: a compressor takes a
// megabyte, and more time than the scrape.
//
// Scrapes are the only garbage of an unattended daemon. Returning it to the system after
// each keeps the daemon 2 MB smaller than the collector would by itself.
func (r *Registry) Handler() http.Handler {
	scrape := promhttp.HandlerFor(r.registry, promhttp.HandlerOpts{DisableCompression: true, MaxRequestsInFlight: 8})
	return http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		scrape.ServeHTTP(w, request)
		debug.FreeOSMemory()
	})
}

// Board holds one board's histograms, looked up once so that using them
// allocates nothing.
type Board struct {
	LatencyS   prometheus.Observer
	StageS     [len(stageNames)]prometheus.Observer
	Iterations prometheus.Observer
}

// Forget drops the histograms of the board of that name.
func (r *Registry) Forget(name string) {
	for _, histograms := range []*prometheus.HistogramVec{r.latency, r.iterations, r.stages} {
		histograms.DeletePartialMatch(prometheus.Labels{"board": name})
	}
}

// Board returns the histograms of the board of that name.
func (r *Registry) Board(name string) Board {
	b := Board{LatencyS: r.latency.WithLabelValues(name), Iterations: r.iterations.WithLabelValues(name)}
	for stage, label := range stageNames {
		b.StageS[stage] = r.stages.WithLabelValues(name, label)
	}
	return b
}
