//go:build !linux && !darwin

package stream

import "net"

// limitUnsent has only the buffer's size to work with on this system.
func limitUnsent(conn *net.TCPConn) error { return conn.SetWriteBuffer(8 << 10) }

// awaitRoom leaves the waiting to Write, so any delay is put down to the client.
func awaitRoom(*net.TCPConn) (waited bool, err error) { return true, nil }
