package initial

import (
	"fmt"
	"math"
	"strings"
	"testing"
)

// dogsWhere ends the keys of [initial] with a species.
func dogsWhere(conditions string) string {
	return "\n[[species]]\nname = 'dogs'\nwhere = { " + conditions + " }\n"
}

const firstOrderTable = "\n[model]\norder = 1\n"

func dumpOfAtoms(rows string) string {
	return "ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n3\nITEM: BOX BOUNDS pp pp pp\n0 9\n0 9\n0 9\nITEM: ATOMS id type x vx\n" + rows
}

func TestSpeciesStayWithTheirRows(t *testing.T) {
	states := doubles("(3, 2)", 1, 0, math.NaN(), 0, 3, 0)
	for name, c := range map[string]struct{ content, settings, want string }{
		"any case":         {"x,vx,Kind\n1,0,ewe\n2,0,DOG\n3,0,\n", dogsWhere("kind = 'dog'"), "[1 2 3] [0 1 0]"},
		"decimal commas":   {"x;vx;type\n1,5;0;2,0\n2;0;1,0\n", dogsWhere("type = 2"), "[1.5 2] [1 0]"},
		"two conditions":   {"x,vx,kind,old\n1,0,dog,1\n2,0,dog,0\n3,0,ewe,1\n", dogsWhere("kind = 'dog', old = 1"), "[1 2 3] [1 0 0]"},
		"dropped rows":     {"id,x,vx,kind\n-1,9,0,dog\n1,,0,dog\n2,2,0,ewe\n3,3,0,dog\n", "drop_missing = true" + dogsWhere("kind = 'dog'"), "[2 3] [0 1]"},
		"no header":        {"7 1 0\n8 2 0\n7 3 0\n", dogsWhere("1 = 8"), "[1 2 3] [0 1 0]"},
		"no header, words": {"dog 1 0\newe 2 0\newe 3 0\n", dogsWhere("1 = 'dog'"), "[1 2 3] [1 0 0]"},
		"no second axis":   {"1 7\n2 8\n3 7\n", dogsWhere("2 = 8") + firstOrderTable, "[1 2 3] [0 1 0]"},
		"no opinion":       {"party,view\n1,0.5\n2,0.25\n", dogsWhere("party = 2") + firstOrderTable, "[0.5 0.25] [0 1]"},
		"no id":            {"animal,x,vx\newe,1,0\newe,2,0\ndog,3,0\n", dogsWhere("animal = 'dog'"), "[1 2 3] [0 0 1]"},
		"no guessed id": {
			"t,kind_id,collar_id,x\n0,1,a,0\n0,2,b,1\n1,2,a,1\n1,1,b,2\n", "where = { t = 1 }" + dogsWhere("kind_id = 2"), "[1 2] [1 0]",
		},
		"also the id": {"t,individual,x\n0,a,0\n0,b,1\n1,a,1\n1,b,2\n", "where = { t = 1 }" + dogsWhere("individual = 'b'"), "[1 2] [0 1]"},
		"interpolated": {
			"t,id,x,kind\n0,a,0,dog\n0,b,4,ewe\n1,b,5,ewe\n2,b,6,ewe\n2,a,2,dog\n", "where = { t = 1 }\nmax_gap = 3" + dogsWhere("kind = 'dog'"), "[5 1] [0 1]",
		},
		"wide":     {"t,rex_x,rex_y,ewe_x,ewe_y\n0,1,0,2,0\n", dogsWhere("id = 'rex'") + firstOrderTable, "[1 2] [1 0]"},
		"dump":     {dumpOfAtoms("3 2 3 0\n1 1 1 0\n2 1 2 0\n"), dogsWhere("type = 2"), "[1 2 3] [0 0 1]"},
		"elements": {"2\nProperties=species:S:1:pos:R:3\nO 1 0 0\nH 2 0 0\n", dogsWhere("species = 'H'") + firstOrderTable, "[1 2] [0 1]"},
		"numbers":  {npzFile("flock", states, "kind", doubles("(3, 1)", 1, 1, 2)), "drop_missing = true" + dogsWhere("kind = 2"), "[1 3] [0 1]"},
		"texts": {
			npzFile("kind", npyFile("<U3", "False", "(3,)", []rune("dogeweox\x00")), "flock", states), "drop_missing = true" + dogsWhere("kind = 'ox'"), "[1 3] [0 1]",
		},
		"booleans": {
			npzFile("flock", states, "is_dog", npyFile("|b1", "False", "(3,)", []byte{1, 0, 0})), "drop_missing = true" + dogsWhere("is_dog = true"), "[1 3] [1 0]",
		},
	} {
		flock, err := open(t, c.content, c.settings)
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		var places []float64
		_ = flock.Each(func(_ int, state []float64) { places = append(places, state[0]) })
		if got := fmt.Sprint(places, flock.Matches); got != c.want || strings.HasPrefix(name, "no ") && flock.Dim != 1 {
			t.Errorf("%s: got %s in %dD, want %s", name, got, flock.Dim, c.want)
		}
	}
}

func TestSpeciesColumnsAreChecked(t *testing.T) {
	const table = "x,vx,kind\n1,0,ewe\n2,0,dog\n3,0,ewe\n"
	states, dogs := doubles("(2, 2)", 1, 0, 2, 0), dogsWhere("kind = 'dogs'")
	expectRefusal(t, table, dogs, `species.1.where: no particle has "dogs" in "kind", which holds "ewe", "dog"`)
	expectRefusal(t, table, dogsWhere("type = 1"), `species.1.where asks for "type", but line 1 names the columns "x", "vx", "kind"`)
	expectRefusal(t, states, dogs, `species.1.where asks for an array "kind" beside the flock's`)
	expectRefusal(t, npzFile("kind", states), dogs, "no array but those of the species")
	expectRefusal(t, npzFile("flock", states, "kind", doubles("(3,)", 1, 2, 3)), dogs, "needs one value for each of the 2 particles")
	expectRefusal(t, npzFile("flock", states, "kind", npyFile("|O", "False", "(2,)", []byte{0})), dogs, "dtype=str")
}
