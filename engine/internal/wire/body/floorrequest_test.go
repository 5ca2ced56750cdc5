package body

import "testing"

func FuzzFloorRequest(f *testing.F) {
	for _, sample := range samples {
		if _, is := sample.(*FloorRequest); is {
			f.Add(sample.Marshal())
		}
	}
	f.Add((&FloorRequest{}).Marshal())
	f.Fuzz(func(t *testing.T, data []byte) {
		if parsed, err := ParseFloorRequest(data); err == nil {
			if _, err := ParseFloorRequest(parsed.Marshal()); err != nil {
				t.Fatalf("%s: %v", parsed.Marshal(), err)
			}
		}
	})
}
