package worker

import (
	"math"
	"testing"

	wire "github.com/drover-hpc/drover/proto"
)

func TestSizesAndIndicesFromTheWireAreChecked(t *testing.T) {
	s := newSession(newExecutor(t.Context(), 1, nil))
	defer s.close()
	setup := func(particles int64, dimension int32) *wire.Command {
		return &wire.Command{Body: &wire.Command_Setup{Setup: &wire.Setup{
			Problem: "time = { horizon = 2, dt = 1 }\ninitial.file = 'flock.csv'", Species: []*wire.Species{{Size: particles, Pushed: true}}, Dimension: dimension,
		}}}
	}
	put := func(array wire.Chunk_Array, first int64, n int) *wire.Command {
		return &wire.Command{Body: &wire.Command_Put{Put: &wire.Chunk{Array: array, First: first, Values: make([]float64, n)}}}
	}
	get := func(array wire.Chunk_Array, step, first, count int64) *wire.Command {
		return &wire.Command{Body: &wire.Command_Get{Get: &wire.Chunk{Array: array, Step: step, First: first, Count: count}}}
	}
	entries := func(values int, places ...int64) *wire.Command {
		return &wire.Command{Body: &wire.Command_Entries{Entries: &wire.Entries{Places: places, Values: make([]float64, values)}}}
	}
	for i, c := range []struct {
		command *wire.Command
		sound   bool
	}{
		{put(wire.Chunk_WORK, 0, 1), false},
		{setup(-1, 1), false},
		{setup(5, 4), false},
		{setup(math.MaxInt64, 1), false},
		{setup(5, 1), true},
		{&wire.Command{Body: &wire.Command_Sweep{}}, false},
		{&wire.Command{Body: &wire.Command_Assign{Assign: &wire.Assign{Rank: 3, Size: 2}}}, false},
		{&wire.Command{Body: &wire.Command_Begin{}}, true},
		{put(wire.Chunk_INITIAL, 4, 2), true},
		{put(wire.Chunk_INITIAL, 4, 4), false},
		{put(wire.Chunk_INITIAL, 0, 3), false},
		{put(wire.Chunk_ITERATE, -1, 1), false},
		{put(wire.Chunk_WORK, math.MaxInt64, 2), false},
		{put(wire.Chunk_STATE, 0, 2), false},
		{entries(1, 9), true},
		{entries(1, 10), false},
		{entries(0, 1), false},
		{get(wire.Chunk_STATE, 0, 0, 5), false},
		{&wire.Command{Body: &wire.Command_Replay{}}, true},
		{get(wire.Chunk_STATE, 2, 0, 5), true},
		{get(wire.Chunk_STATE, 3, 0, 5), false},
		{get(wire.Chunk_CONTROL, 0, 1, 5), false},
		{get(wire.Chunk_WORK, 0, 0, -1), false},
		{&wire.Command{Body: &wire.Command_Figures{Figures: &wire.Figures{Snapshots: []int64{3}}}}, false},
		{&wire.Command{Body: &wire.Command_Apply{Apply: &wire.Message{Name: "other.message"}}}, false},
		{&wire.Command{Body: &wire.Command_Apply{Apply: &wire.Message{Name: "splitting.measure", Fields: []byte{0xff}}}}, false},
	} {
		if _, err := s.execute(c.command); (err == nil) != c.sound {
			t.Errorf("command %d, %v: got %v", i, c.command, err)
		}
	}
}
