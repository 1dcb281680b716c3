package publish

import (
	"fmt"
	"io"
	"net"
	"slices"
	"testing"
	"time"

	"github.com/coder/websocket"

	"trackd/internal/model/nav"
)

// BenchmarkPose is what publishing costs a board's goroutine, with one native output.
func BenchmarkPose(b *testing.B) {
	feed, e := newRig(b, Options{Sends: []string{"trackd://" + deaf(b)}}).Feed(0), estimate(nav.Tracking, 1)
	b.ReportAllocs()
	for b.Loop() {
		feed.Pose(e, time.Now())
	}
}

// BenchmarkLatencyBesideClients times a pose to its UDP consumer at about 1 kHz,
// beside WebSocket clients of which one in ten is stalled. The clients run in
// this process and compete for its threads. Give it -benchtime 5000x.
func BenchmarkLatencyBesideClients(b *testing.B) {
	for _, clients := range []int{0, 1, 100} {
		b.Run(fmt.Sprint(clients), func(b *testing.B) {
			consumer, err := net.ListenPacket("udp", "127.0.0.1:0")
			if err != nil {
				b.Fatal(err)
			}
			defer consumer.Close()
			r := newRig(b, Options{Sends: []string{"trackd://" + consumer.LocalAddr().String()}})
			for i := range clients {
				if s := dial(b, r.URL()+"/ws"); i%10 != 9 {
					go func() { _, _ = io.Copy(io.Discard, websocket.NetConn(b.Context(), s.Conn, websocket.MessageText)) }()
				}
			}
			var latencies []time.Duration
			e, datagram := estimate(nav.Tracking, 1), make([]byte, 256)
			for b.Loop() {
				time.Sleep(time.Millisecond)
				start := time.Now()
				r.Feed(0).Pose(e, start)
				if _, _, err := consumer.ReadFrom(datagram); err != nil {
					b.Fatal(err)
				}
				latencies = append(latencies, time.Since(start))
			}
			slices.Sort(latencies)
			b.ReportMetric(float64(latencies[len(latencies)/2]), "median-ns")
			b.ReportMetric(float64(latencies[len(latencies)*99/100]), "p99-ns")
		})
	}
}
