package store

import (
	"errors"
	"fmt"
	"slices"

	"github.com/drover-hpc/drover/internal/base/option"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/output/checkpoint"
	"github.com/drover-hpc/drover/internal/output/retention"
	"github.com/drover-hpc/drover/internal/rundir"
)

// Restore loads the run's newest sound checkpoint. It returns nil if none was ever written.
func (s *Store) Restore(load func(directory string, m checkpoint.Manifest) error) (*checkpoint.Manifest, error) {
	var damage []error
	for _, name := range s.state.Lineage().Whole() {
		directory := s.at(retention.Home(s.state.Own), name)
		m, err := checkpoint.Read(s.disk, directory)
		if err == nil {
			err = load(directory, m)
		}
		switch {
		case err == nil:
			s.on(retention.Restored, name)
			return &m, nil
		case errors.Is(err, rundir.ErrFormat):
			return nil, usererr.Input(err)
		case !errors.Is(err, checkpoint.ErrDamaged):
			return nil, err
		}
		s.logger.Warn("a checkpoint is damaged; looking for the one before", "error", usererr.ForCommand(err))
		damage = append(damage, err)
	}
	if damage != nil {
		return nil, usererr.Input(fmt.Errorf("every checkpoint in %w is damaged; give %w to start again: %w", usererr.Text(s.name), option.Force, damage[0]))
	}
	return nil, nil
}

// Checkpoint writes one, and keeps the one before it. save writes the shards.
func (s *Store) Checkpoint(m checkpoint.Manifest, save func(directory string) (writers int, err error)) error {
	last := ""
	if all := s.state.Lineage().Checkpoints; len(all) > 0 {
		last = all[0].Name
	}
	name := checkpoint.NameAfter(last)
	directory := s.at(retention.Home(s.state.Own), name)
	s.on(retention.CheckpointBegun, name)
	m.Problem, m.Flock = s.plan.Problem.TOML(), s.plan.Digest
	err := s.disk.MakeDirectory(directory)
	if err == nil {
		m.Writers, err = save(directory)
	}
	if err == nil {
		err = checkpoint.FindShards(s.disk, directory, m.Writers)
	}
	if err == nil && s.state.Own == 0 && !slices.Contains(s.state.Files, rundir.ProblemFile) {
		s.state.Files = append(s.state.Files, rundir.ProblemFile)
		err = s.disk.WriteFile(s.at(rundir.ProblemFile), s.problemText())
	}
	if err == nil && m.Loop != nil {
		s.disk.Sync(s.ledgerDirectory())
	}
	if err == nil {
		err = checkpoint.Commit(s.disk, directory, m)
	}
	if err != nil {
		return fmt.Errorf("cannot write a checkpoint, and the last one stands: %w", err)
	}
	if err := s.apply(s.on(retention.CheckpointWhole, name)); err != nil {
		s.logger.Warn("an old checkpoint could not be removed", "error", usererr.ForCommand(err))
	}
	return nil
}
