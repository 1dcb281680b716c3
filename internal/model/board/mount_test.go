package board

import "testing"

func TestParseMountAxes(t *testing.T) {
	for text, want := range map[string]string{
		"z,y": "z,y", "+Y, -z": "y,-z", "-x z": "-x,z",
		"": "", "z": "", "z,z": "", "z,-z": "", "z,up": "", "--x,y": "", "x,y,z": "",
	} {
		if got, err := ParseMountAxes(text); (err == nil) != (want != "") || err == nil && got.String() != want {
			t.Errorf("ParseMountAxes(%q) = %v, %v; want %q", text, got, err, want)
		}
	}
}
