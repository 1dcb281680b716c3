// Relay is the floor for latency in Go: it copies each read of a serial port
// into a UDP datagram, with the port library that trackd uses, and computes nothing.
//
//	relay PORT HOST:PORT
package main

import (
	"log"
	"net"
	"os"

	"go.bug.st/serial"
)

func main() {
	if len(os.Args) != 3 {
		log.Fatal("usage: relay PORT HOST:PORT")
	}
	log.Fatal(relay(os.Args[1], os.Args[2]))
}

func relay(path, address string) error {
	conn, err := net.Dial("udp", address)
	if err != nil {
		return err
	}
	port, err := serial.Open(path, &serial.Mode{BaudRate: 115200})
	if err != nil {
		return err
	}
	buffer := make([]byte, 4096)
	for {
		n, err := port.Read(buffer)
		if err != nil {
			return err
		}
		if _, err := conn.Write(buffer[:n]); err != nil {
			return err
		}
	}
}
