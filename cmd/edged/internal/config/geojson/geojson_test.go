package geojson

import (
	"reflect"
	"strings"
	"testing"

	"edged/engine/settings"
)

const triangle = `{"type": "Polygon", "coordinates": [[[13, 52], [14, 52], [14, 53], [13, 52]]]}`

func TestEveryFormGivesTheSamePolygon(t *testing.T) {
	corner := settings.Point{Latitude: 52, Longitude: 13}
	want := []settings.Polygon{{{corner, {Latitude: 52, Longitude: 14}, {Latitude: 53, Longitude: 14}, corner}}}
	for _, text := range []string{
		triangle,
		"\ufeff" + triangle,
		"\xff\xfe" + strings.Join(strings.Split(triangle, ""), "\x00") + "\x00",
		`{"type": "polygon", "coordinates": [[["13", "52", 9], [14, 52], [14, 53]]]}`,
		`{"type": "MultiPolygon", "coordinates": [[[[13, 52], [14, 52], [14, 53], [13, 52]]]]}`,
		`{"type": "FeatureCollection", "features": [{"type": "Feature", "geometry": null},
			{"type": "Feature", "geometry": {"type": "Point", "coordinates": [1, 2]}},
			{"type": "Feature", "properties": {"type": 7}, "geometry": ` + triangle + `}]}`,
	} {
		if got, err := Parse([]byte(text)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s\ngave %v, %v", text, got, err)
		}
	}
}

func TestAFaultIsNamed(t *testing.T) {
	for text, want := range map[string]string{
		"{\n\"type\": }":                   "line 2 is not JSON",
		" \r\n":                            "it is empty",
		"{\"name\": \"\x95\x5c\x8e\xa6\"}": "not UTF-8",
		`{"type": "Polygon", "coordinates": [[[null, 2], [3, 4], [5, 6]]]}`: "null for its longitude",
		`[]`: "not a GeoJSON feature",
		`{"type": "Point", "coordinates": [1, 2]}`:                               "no Polygon",
		`{"type": "Polygn"}`:                                                     "not a GeoJSON type",
		`{"type": "Polygon", "coordinates": [[1, 2]]}`:                           "not rings",
		`{"type": "Polygon", "coordinates": [[[1, 2], [3, 4]]]}`:                 "three corners",
		`{"type": "Polygon", "coordinates": [[[47, -122], [1, 1], [2, 2]]]}`:     "not [longitude, latitude]",
		`{"type": "Polygon", "coordinates": [[[179, 1], [-179, 1], [179, 2]]]}`:  "longitude 180",
		`{"type": "FeatureCollection", "crs": {"properties": {"name": "3857"}}}`: "WGS 84",
	} {
		if _, err := Parse([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, want %q", text, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(triangle))
	f.Add([]byte(`{"type": "Feature", "geometry": ` + triangle))
	f.Fuzz(func(t *testing.T, data []byte) {
		polygons, _ := Parse(data)
		for _, polygon := range polygons {
			if outer := polygon[0]; len(outer) < 4 || outer[0] != outer[len(outer)-1] {
				t.Errorf("the ring %v is not closed", outer)
			}
		}
	})
}
