package initial

import (
	"slices"
	"strings"

	"github.com/drover-hpc/drover/internal/format/table"
)

// axisNames are the keys of a quantity's columns along x, y and z.
type axisNames [3]string

func axisFamilies(prefixes, suffixes string, others ...axisNames) (families []axisNames) {
	for prefix := range strings.FieldsSeq(prefixes) {
		families = append(families,
			axisNames{prefix + "x", prefix + "y", prefix + "z"},
			axisNames{prefix + "0", prefix + "1", prefix + "2"},
			axisNames{prefix + "1", prefix + "2", prefix + "3"})
	}
	for suffix := range strings.FieldsSeq(suffixes) {
		families = append(families, axisNames{"x" + suffix, "y" + suffix, "z" + suffix})
	}
	return append(families, others...)
}

func pairFamilies(first, second []string) (families []axisNames) {
	for i := range first {
		families = append(families, axisNames{first[i], second[i]})
	}
	return families
}

// The usual names, as table.Key gives them, the likeliest first.
var (
	positionFamilies = append([]axisNames{{"x", "y", "z"}}, axisFamilies("pos position x p r", "pos position 0 m mm cm px",
		axisNames{"position"}, axisNames{"pos"})...)
	degreeFamilies   = pairFamilies(longitudeNames, latitudeNames)
	velocityFamilies = axisFamilies("v vel velocity", "vel velocity dot",
		axisNames{"dxdt", "dydt", "dzdt"}, axisNames{"vx0", "vy0", "vz0"}, axisNames{"u", "v", "w"},
		axisNames{"v"}, axisNames{"velocity"}, axisNames{"vel"})

	idNames = strings.Fields("trackid track trajectoryid trajectory particleid particle objectid object individualid individual " +
		"agentid agent animalid animal personid person pedestrianid pedid id persid individuallocalidentifier taglocalidentifier tagid fishid birdid")
	indexNames = strings.Fields("index idx unnamed0")
	frameNames = strings.Fields("frame frames framenumber frameno frameid frameindex frameidx fr step timestep")
	timeNames  = strings.Fields("time t timestamp times timems seconds positiont datetime")

	// opinionNames are those of a first-order flock on a line, in a table or of an array.
	opinionNames = strings.Fields("opinion opinions")

	positionArrays = strings.Fields("x position positions pos x0")
	velocityArrays = strings.Fields("v velocity velocities vel v0")
)

// axisOf returns the axis that a key stands for, or −1.
func axisOf(key string, families []axisNames) int {
	for _, family := range families {
		if axis := slices.Index(family[:], key); axis >= 0 && key != "" {
			return axis
		}
	}
	return -1
}

func isUsual(name string) bool {
	key := table.Key(name)
	label := ownerOf(name)
	return label != "" && !loneSpeed.MatchString(name) || axisOf(key, degreeFamilies) >= 0 || axisOf(key, positionFamilies) >= 0 || axisOf(key, velocityFamilies) >= 0 ||
		slices.Contains(idNames, key) || slices.Contains(frameNames, key) || slices.Contains(timeNames, key)
}
