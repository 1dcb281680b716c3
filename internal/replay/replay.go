// Package replay runs a recording through the tracker as fast as it can, and
// prints the trajectory as TUM lines, CSV or JSON.
package replay
