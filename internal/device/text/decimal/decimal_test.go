package decimal

import (
	"math"
	"math/rand/v2"
	"strconv"
	"testing"
)

func TestNumbersAreStrconvsBitForBit(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 20000 {
		text := strconv.FormatFloat(
			random.NormFloat64()*math.Pow(10, float64(random.IntN(12)-4)),
			"ffeg"[random.IntN(4)],
			random.IntN(19),
			64,
		)
		want, _ := strconv.ParseFloat(text, 64)
		if got, err := Parse([]byte(text)); got != want || err != nil {
			t.Fatalf("%s = %v (%v), want %v", text, got, err, want)
		}
	}
}
