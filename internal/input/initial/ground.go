package initial

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/spatial/r3"
)

var (
	longitudeNames = strings.Fields("longitude lon long lng locationlong decimallongitude")
	latitudeNames  = strings.Fields("latitude lat lat lat locationlat decimallatitude")
)

// ground is the plane that touches the Earth at a flock's centre. Nil leaves positions as they are.
type ground struct{ centre, east, north r3.Vec }

// onEarth is in metres, on the ellipsoid of WGS 84.
func onEarth(longitude, latitude float64) r3.Vec {
	sinLon, cosLon := math.Sincos(longitude * math.Pi / 180)
	sinLat, cosLat := math.Sincos(latitude * math.Pi / 180)
	radius := equatorialRadius / math.Sqrt(1-eccentricitySquared*sinLat*sinLat)
	return r3.Vec{X: radius * cosLat * cosLon, Y: radius * cosLat * sinLon, Z: radius * (1 - eccentricitySquared) * sinLat}
}

const equatorialRadius, eccentricitySquared = 6378137, 6.69437999014e-3

// project turns a longitude and a latitude into metres east and north.
func (g *ground) project(state []float64) {
	if g != nil {
		offset := r3.Sub(onEarth(state[0], state[1]), g.centre)
		state[0], state[1] = r3.Dot(offset, g.east), r3.Dot(offset, g.north)
	}
}

// findDegrees puts the longitude first, if the positions are those.
func (l *layout) findDegrees(setting string) error {
	is := func(names []string, axis int) bool { return slices.Contains(names, l.key(l.position[axis])) }
	switch {
	case setting == "plain" || setting == "" && len(l.position) < 2:
	case len(l.position) < 2:
		return fmt.Errorf(`initial.coordinates = "degrees" needs a longitude and a latitude, and the position is %s`, l.labels(l.position))
	case is(latitudeNames, 0) && is(longitudeNames, 1):
		l.inDegrees = true
		slices.Reverse(l.position[:2])
		slices.Reverse(l.velocity[:min(2, len(l.velocity))])
	default:
		l.inDegrees = setting == "degrees" || is(longitudeNames, 0) && is(latitudeNames, 1)
	}
	return nil
}

// withoutLostFixes keeps a placeholder that is far from all the others from moving the plane.
func withoutLostFixes(points []r3.Vec) []r3.Vec {
	for _, value := range placeholders[:2] {
		lost := onEarth(value, value)
		isNear := func(p r3.Vec) bool { return p != lost && r3.Norm(r3.Sub(p, lost)) < 1e6 }
		if !slices.ContainsFunc(points, isNear) && slices.ContainsFunc(points, func(p r3.Vec) bool { return p != lost }) {
			points = slices.DeleteFunc(points, func(p r3.Vec) bool { return p == lost })
		}
	}
	return points
}

// centreGround projects the rows that were kept, about the centre of those and of the individuals who pass.
func (r *rowReader) centreGround(passing []*track) error {
	if !r.inDegrees {
		return nil
	}
	var points []r3.Vec
	for i := range r.count() {
		points = append(points, onEarth(r.state(i)[0], r.state(i)[1]))
	}
	for _, own := range passing {
		var point r3.Vec
		missing, forks := r.missing, r.tracks.forks // they are counted when they are read again
		for side, s := range own.sides {
			state, _, err := r.tracks.read(r, own, side, math.NaN())
			if err != nil {
				return err
			}
			state = append(state, math.NaN(), math.NaN())
			point = r3.Add(point, r3.Scale(own.sides[1-side].gap/(s.gap+own.sides[1-side].gap), onEarth(state[0], state[1])))
		}
		points = append(points, point)
		r.missing = missing
		r.tracks.forks = forks
	}
	g := &ground{}
	points = withoutLostFixes(slices.DeleteFunc(points, func(p r3.Vec) bool { return math.IsNaN(p.X) }))
	for _, p := range points {
		g.centre = r3.Add(g.centre, r3.Scale(1/float64(len(points)), p))
	}
	longitude := math.Atan2(g.centre.Y, g.centre.X)
	latitude := math.Atan2(g.centre.Z, (1-eccentricitySquared)*math.Hypot(g.centre.X, g.centre.Y))
	g.east = r3.Vec{X: -math.Sin(longitude), Y: math.Cos(longitude)}
	g.north = r3.Vec{X: -math.Sin(latitude) * math.Cos(longitude), Y: -math.Sin(latitude) * math.Sin(longitude), Z: math.Cos(latitude)}
	for i := range r.count() {
		g.project(r.state(i))
	}
	r.ground, r.isProjected = g, true
	for _, value := range placeholders {
		position := [2]float64{value, value}
		g.project(position[:])
		r.noFixes = append(r.noFixes, position)
	}
	r.notes = append(r.notes, fmt.Sprintf("degrees: now metres east and north of longitude %.6f, latitude %.6f", longitude*180/math.Pi, latitude*180/math.Pi))
	if slices.ContainsFunc(points, func(p r3.Vec) bool { return r3.Norm(r3.Sub(p, g.centre)) > 1e6 }) {
		r.warnings = append(r.warnings, "the flock reaches over 1,000 km from its centre, where a plane shortens distances by more than 1%")
	}
	return nil
}
