package store

import (
	"errors"
	"path/filepath"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/output/checkpoint"
	"github.com/drover-hpc/drover/internal/output/ledger"
	"github.com/drover-hpc/drover/internal/output/retention"
	"github.com/drover-hpc/drover/internal/rundir"
)

// A closed loop's checkpoints share its ledger, so that lies beside them, and lasts as long as any names it.

func (s *Store) ledgerDirectory() string {
	return s.at(rundir.CheckpointsDirectory, rundir.LedgerDirectory)
}

// MakeLedgerDirectory returns its path.
func (s *Store) MakeLedgerDirectory() (string, error) {
	return s.ledgerDirectory(), s.disk.MakeDirectory(s.ledgerDirectory())
}

// TidyLedgers removes the files that no checkpoint names. None may be in use. What it cannot remove only takes space.
func (s *Store) TidyLedgers() {
	files, _ := s.disk.List(s.ledgerDirectory())
	if len(files) == 0 {
		return
	}
	isKept := map[string]bool{"": true} // a user's own file
	for _, lineage := range s.state.Lineages {
		for _, name := range lineage.Whole() {
			m, err := checkpoint.Read(s.disk, s.at(retention.Home(lineage.Number), name))
			if errors.Is(err, disk.ErrFault) || errors.Is(err, rundir.ErrFormat) {
				return
			}
			if m.Loop == nil {
				continue
			}
			for _, segment := range m.Loop.Ledger.Segments {
				isKept[segment.Name] = true
			}
		}
	}
	for _, file := range files {
		if !isKept[ledger.SegmentOf(file)] {
			_ = s.disk.Remove(filepath.Join(s.ledgerDirectory(), file))
		}
	}
}
