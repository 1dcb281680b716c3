// Package clients tests the engine clients in clients/. Each runs inside a small
// probe in its own language, and all of them face the same datagrams and daemon.
package clients
