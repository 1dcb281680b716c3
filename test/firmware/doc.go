// Package firmware tests the sketch in firmware/ by running it on the simulated
// board in teensy/, and by compiling it for Cortex-M4.
package firmware
