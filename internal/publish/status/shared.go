package status

import "trackd/internal/model/geom"

// Shared is what belongs to the daemon and to no one board.
type Shared struct {
	View        View
	Connections []Connection
}

// View is where the view frame stands.
type View struct {
	ViewFromWorld geom.Pose
	Recenters     uint8 // as in the samples that were made with this frame
	Recentered    bool  // the user chose the origin and forward
	FloorKnown    bool  // the view's y is the height above the floor
}

// Connection is an output over TCP. Those over UDP are in each Snapshot.
type Connection struct {
	Name  string // FORMAT://HOST:PORT
	Dials bool   // trackd calls the consumer, and does not listen for it
	Peers int    // how many are connected now
}
