package ledger_test

import (
	"slices"
	"testing"

	"github.com/drover-hpc/drover/internal/output/ledger"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	"github.com/drover-hpc/drover/partition"
)

const dim, slots = 2, 30_000

func partOf(workers, rank int) ledger.Part {
	return ledger.Part{Dim: dim, AllSlots: slots, Slots: partition.Shard(slots, workers, rank)}
}

// rowsOf has long runs of zeros, which become holes, and nothing else in every third step.
func rowsOf(part ledger.Part, first, steps int) (rows []float64) {
	for row := first * dim; row < (first+steps)*dim; row++ {
		for slot := part.Slots.First; slot < part.Slots.End(); slot++ {
			value := float64(row*slots + slot)
			if row/dim%3 == 2 || slot > 100 && slot < 25_000 {
				value = 0
			}
			rows = append(rows, value)
		}
	}
	return rows
}

func TestAnyWorkersReadWhatOthersWrote(t *testing.T) {
	directory := t.TempDir()
	var segments []ledger.Segment
	for _, job := range []struct{ first, workers int }{{0, 1}, {3, 3}, {5, 2}, {9, 5}} {
		segments = append(segments, ledger.NewSegment(job.first, job.workers))
		var checksum uint64
		for rank := range job.workers {
			part := partOf(job.workers, rank)
			own, err := ledger.Open(nil, directory, part, segments, rank)
			flocktest.Must(t, err)
			got := make([]float64, job.first*dim*part.Slots.Count)
			flocktest.Must(t, own.Read(0, got))
			if !slices.Equal(got, rowsOf(part, 0, job.first)) {
				t.Errorf("rank %d of %d reads other values", rank, job.workers)
			}
			checksum += part.Checksum(0, got)
			// A job that is killed has written steps that its last checkpoint does not name.
			flocktest.Must(t, own.Write(job.first, rowsOf(part, job.first, 4)))
			flocktest.Must(t, own.Write(job.first+4, rowsOf(part, 99, 1)))
			own.Close()
		}
		if whole := partOf(1, 0); checksum != whole.Checksum(0, rowsOf(whole, 0, job.first)) {
			t.Errorf("the checksum of %d workers is not that of one", job.workers)
		}
	}
}

func TestTheChecksumKnowsTheStep(t *testing.T) {
	whole := partOf(1, 0)
	if rows := rowsOf(whole, 0, 1); whole.Checksum(0, rows) == whole.Checksum(1, rows) {
		t.Error("a step that has moved keeps its checksum")
	}
}
