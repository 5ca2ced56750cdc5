// Package geojson reads the polygons of a GeoJSON file (RFC 7946), as map editors
// and GIS programs write them.
package geojson

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"edged/board/document"
	"edged/engine/settings"
)

type object struct {
	Type                 string
	Coordinates          json.RawMessage
	Geometry             *object
	Features, Geometries []object
	CRS                  struct{ Properties struct{ Name string } }
}

// ring takes a number in quotes too.
type ring [][]json.Number

// Parse returns every polygon in a file. Points and lines beside them, such as
// labels, are left out.
func Parse(data []byte) ([]settings.Polygon, error) {
	text, guessed := document.Decode(data)
	if strings.TrimSpace(text) == "" {
		return nil, errors.New("it is empty")
	}
	var root object
	if err := json.Unmarshal([]byte(text), &root); err != nil {
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			// In a two-byte code page, half of a letter may read as a backslash or a quote.
			if guessed != 0 {
				err = fmt.Errorf("%w; it is not UTF-8 either, so save it as that", err)
			}
			return nil, fmt.Errorf("line %d is not JSON: %w", 1+strings.Count(text[:syntax.Offset], "\n"), err)
		}
		return nil, errors.New("it is not a GeoJSON feature, collection or geometry")
	}
	if name := root.CRS.Properties.Name; name != "" && !strings.HasSuffix(name, "CRS84") && !strings.HasSuffix(name, ":4326") {
		return nil, fmt.Errorf("its coordinates are in %q, and not in WGS 84", name)
	}
	polygons, err := root.polygons()
	if err == nil && len(polygons) == 0 {
		err = errors.New("it has no Polygon or MultiPolygon")
	}
	return polygons, err
}

func (o *object) polygons() ([]settings.Polygon, error) {
	var shapes [][]ring
	var err error
	switch kind := strings.ToLower(strings.TrimSpace(o.Type)); kind {
	case "polygon":
		shapes = make([][]ring, 1)
		err = json.Unmarshal(o.Coordinates, &shapes[0])
	case "multipolygon":
		err = json.Unmarshal(o.Coordinates, &shapes)
	case "feature", "featurecollection", "geometrycollection", "point", "multipoint", "linestring", "multilinestring":
	default:
		return nil, fmt.Errorf("%q is not a GeoJSON type", o.Type)
	}
	if err != nil {
		return nil, fmt.Errorf("the coordinates of a %s are not rings of [longitude, latitude]", o.Type)
	}
	var polygons []settings.Polygon
	for _, rings := range shapes {
		var polygon settings.Polygon
		for _, r := range rings {
			points, err := r.points()
			if err != nil {
				return nil, err
			}
			polygon = append(polygon, points)
		}
		if polygon != nil {
			polygons = append(polygons, polygon)
		}
	}
	children := slices.Concat(o.Features, o.Geometries)
	if o.Geometry != nil {
		children = append(children, *o.Geometry)
	}
	for _, child := range children {
		inner, err := child.polygons()
		if err != nil {
			return nil, err
		}
		polygons = append(polygons, inner...)
	}
	return polygons, nil
}

// points closes a ring that was left open.
func (r ring) points() ([]settings.Point, error) {
	var points []settings.Point
	for _, position := range r {
		if len(position) < 2 {
			return nil, fmt.Errorf("the position %v needs a longitude and a latitude", position)
		}
		if position[0] == "" || position[1] == "" {
			return nil, errors.New("a position has null for its longitude or latitude")
		}
		longitude, badLongitude := position[0].Float64()
		latitude, badLatitude := position[1].Float64()
		if badLongitude != nil || badLatitude != nil || math.Abs(longitude) > 180 || math.Abs(latitude) > 90 {
			return nil, fmt.Errorf("the position %v is not [longitude, latitude] in degrees", position)
		}
		points = append(points, settings.Point{Latitude: latitude, Longitude: longitude})
	}
	if len(points) > 0 && points[0] != points[len(points)-1] {
		points = append(points, points[0])
	}
	if len(points) < 4 {
		return nil, errors.New("a ring has fewer than three corners")
	}
	for i := range points[1:] {
		if math.Abs(points[i].Longitude-points[i+1].Longitude) > 180 {
			return nil, errors.New("a ring crosses longitude 180, and must be cut in two there")
		}
	}
	return points, nil
}
