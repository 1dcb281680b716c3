package status

import "trackd/internal/publish/view"

// Shared is what belongs to the daemon and to no one board.
type Shared struct {
	View        view.Placement
	Connections []Connection
}

// Connection is an output over TCP. Those over UDP are in each Snapshot.
type Connection struct {
	Name  string // FORMAT://HOST:PORT
	Dials bool   // trackd calls the consumer, and does not listen for it
	Peers int    // how many are connected now
}
