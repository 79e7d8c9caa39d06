package store

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/output/checkpoint"
	"github.com/drover-hpc/drover/internal/output/retention"
	"github.com/drover-hpc/drover/internal/rundir"
)

// Results are written into a staging directory. Once the journal is there beside them, they
// are the run's results, and whoever next takes the directory finishes moving them.
const (
	lockFile = ".lock"
	journal  = "commit.json"
)

// stagingName matches the bare name too, which earlier releases used.
var stagingName = regexp.MustCompile(`^\.staging(-[A-Z2-7]{8})?$`)

// newStaging returns a name that no node can have in its cache of names, as that of another file.
func newStaging() string { return ".staging-" + rand.Text()[:8] }

// directory carries out changes.
type directory struct {
	disk *disk.Disk
	name string // as the user gave it
	path string // absolute, for workers may have another working directory
}

func newDirectory(d *disk.Disk, name string) (directory, error) {
	absolute, err := filepath.Abs(name)
	return directory{d, name, absolute}, err
}

func (d directory) at(elements ...string) string {
	return filepath.Join(append([]string{d.path}, elements...)...)
}

func (d directory) shown(name string) string { return filepath.Join(d.name, name) }

// Settle finishes putting in place the results of a run that was cut short while
// it did so. Readers of a run directory call it first; any other path is left alone.
func Settle(files *disk.Disk, name string) error {
	d, err := newDirectory(files, name)
	if err != nil {
		return err
	}
	stagings, _ := d.stagings() // reading the run says what is wrong, if anything is
	hasJournal := func(staging string) bool {
		_, err := files.Stat(d.at(staging, journal))
		return err == nil
	}
	if !slices.ContainsFunc(stagings, hasJournal) {
		return nil
	}
	unlock, err := files.Lock(d.at(lockFile))
	defer unlock()
	if err != nil && !errors.Is(err, disk.ErrNoLocks) {
		return fmt.Errorf("%s: its results are not all in place yet: %w", name, err)
	}
	return d.settle()
}

func (d directory) stagings() ([]string, error) {
	names, err := d.disk.List(d.path)
	return slices.DeleteFunc(names, func(name string) bool { return !stagingName.MatchString(name) }), err
}

// settle installs what is staged if it has a journal, and else discards it. At most one
// staging has a journal, for a run settles the directory before it stages anything.
func (d directory) settle() error {
	stagings, err := d.stagings()
	if err != nil {
		return err
	}
	for _, staging := range stagings {
		if err := d.settleStaging(staging); err != nil {
			return err
		}
	}
	return nil
}

func (d directory) settleStaging(staging string) error {
	names, err := d.disk.List(d.at(staging))
	if err != nil {
		return err
	}
	// The summary goes last, so without it the journal is spent.
	if slices.Contains(names, journal) && slices.Contains(names, rundir.SummaryFile) {
		if err := d.replay(staging); err != nil {
			return fmt.Errorf("the results are whole in %s, but not all in place: %w", d.shown(staging), err)
		}
	}
	if slices.Contains(names, journal) {
		if err := d.disk.Remove(d.at(staging, journal)); err != nil {
			return err
		}
	} else {
		for _, name := range names {
			if rundir.IsRunFile(name) || strings.HasPrefix(name, "."+journal) {
				_ = d.disk.Remove(d.at(staging, name))
			}
		}
	}
	d.disk.RemoveIfEmpty(d.at(staging))
	return nil
}

func (d directory) replay(staging string) error {
	text, err := d.disk.ReadFile(d.at(staging, journal))
	if err != nil {
		return err
	}
	var change retention.Change
	isCheckpoint := func(p string) bool {
		return filepath.IsLocal(p) && strings.HasPrefix(p, rundir.CheckpointsDirectory+"/") && checkpoint.IsName(path.Base(p))
	}
	isResult := func(p string) bool { return rundir.IsRunFile(p) || rundir.IsFigure(p) }
	if json.Unmarshal(text, &change) != nil || !slices.Contains(change.Install, rundir.SummaryFile) ||
		!all(change.Install, rundir.IsRunFile) || !all(change.Remove, isResult) || !all(slices.Concat(change.Drop, change.Promote), isCheckpoint) {
		return usererr.Input(fmt.Errorf("%s is damaged; move the files beside it up by hand, and remove it", journal))
	}
	change.Remove = slices.Insert(change.Remove, 0, rundir.SummaryFile)
	if err := d.apply(change); err != nil {
		return err
	}
	return d.install(staging, change.Install)
}

func all(names []string, holds func(string) bool) bool {
	return !slices.ContainsFunc(names, func(name string) bool { return !holds(name) })
}

// apply does all of a change but install. Both may be repeated after a failure at any point.
func (d directory) apply(change retention.Change) error {
	for _, name := range change.Remove {
		if err := d.disk.Remove(d.at(name)); err != nil {
			return err
		}
	}
	if slices.ContainsFunc(change.Remove, rundir.IsFigure) {
		d.disk.RemoveIfEmpty(d.at(rundir.FiguresDirectory))
	}
	for _, dropped := range change.Drop {
		if err := checkpoint.Remove(d.disk, d.at(dropped)); err != nil {
			return err
		}
	}
	for _, promoted := range change.Promote {
		if err := d.move(d.at(promoted), d.at(retention.Home(0), path.Base(promoted))); err != nil {
			return err
		}
	}
	for _, lineage := range change.Vacate {
		if err := d.disk.Remove(d.at(retention.Home(lineage), markerFile)); err != nil {
			return err
		}
		d.disk.RemoveIfEmpty(d.at(retention.Home(lineage)))
	}
	if change.Vacate != nil {
		d.disk.Sync(d.at(retention.Home(0)))
	}
	return nil
}

func (d directory) install(staging string, names []string) error {
	for _, name := range names {
		if name == rundir.SummaryFile {
			d.disk.Sync(d.path)
			defer d.disk.Sync(d.path)
		}
		if err := d.move(d.at(staging, name), d.at(name)); err != nil {
			return err
		}
	}
	return nil
}

// move passes over what has been moved already.
func (d directory) move(from, to string) error {
	if err := d.disk.Rename(from, to); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}
