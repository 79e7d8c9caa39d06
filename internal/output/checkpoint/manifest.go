// Package checkpoint stores a solve so that any number of workers can continue
// it. A checkpoint is a directory of shard files; it exists once its manifest does.
package checkpoint

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"path/filepath"
	"regexp"
	"strconv"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/numerics/levels"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/rundir"
)

// Format is the version that is written. Format 2 lacks what a Level says of confirmation, so reads as
// unconfirmed. Format 3 has no portfolio and no feedback method, format 4 no species and no quasi-Newton method, format 5 no Loop,
// and format 6 no iterate that was swept in single precision.
const Format = 7

// ManifestFile is the name of the manifest.
const ManifestFile = "manifest.json"

// ErrDamaged matches the error of a checkpoint whose content is wrong, as against
// one that could not be read this time.
var ErrDamaged = errors.New("damaged")

type damage struct{ error }

func (damage) Is(target error) bool { return target == ErrDamaged }

// Damaged marks an error as damage, and leaves its text alone.
func Damaged(err error) error { return damage{err} }

// Manifest is all of a checkpoint but the method's arrays.
type Manifest struct {
	Problem string `json:"problem"` // TOML, which names the method
	Flock   string `json:"flock"`   // a digest of the initial states of a flock from a file
	Kernel  string `json:"kernel"`
	Writers int    `json:"writers"`
	Sweeps  int    `json:"sweeps"`
	// State and Arrays are the method's Snapshot.
	State   json.RawMessage    `json:"state"`
	Arrays  []int              `json:"arrays"`
	History []rundir.Iteration `json:"history"`
	Level   levels.Level       `json:"level,omitzero"`
	// Loop is nil for a solve. With it the State and the Arrays are those of the plan in hand, and the History has the plans before.
	Loop *Loop `json:"loop,omitempty"`
}

type envelope struct {
	Format   int             `json:"format"`
	Checksum uint32          `json:"crc32c"`
	Manifest json.RawMessage `json:"manifest"`
}

var (
	checkpointName = regexp.MustCompile(`^\d{8}-[A-Z2-7]{6}$`)
	memberName     = regexp.MustCompile(`^(shard-\d+\.bin|\.manifest\.json\d+)$`)
)

// IsName reports whether a directory is named as a checkpoint. Names sort by age.
func IsName(name string) bool { return checkpointName.MatchString(name) }

// NameAfter returns the name of the checkpoint that follows one, or the first after
// "". It is new even to the workers of a killed job, which may still be writing.
func NameAfter(last string) string {
	sequence, _ := strconv.Atoi(last[:min(8, len(last))])
	return fmt.Sprintf("%08d-%s", sequence+1, rand.Text()[:6])
}

// Commit makes a checkpoint whole, once every shard is saved.
func Commit(d *disk.Disk, directory string, m Manifest) error {
	content, err := json.Marshal(m)
	if err != nil {
		return err
	}
	text, err := json.Marshal(envelope{Format, crc32.Checksum(content, castagnoli), content})
	if err != nil {
		return err
	}
	if err := d.WriteFile(filepath.Join(directory, ManifestFile), text); err != nil {
		return err
	}
	d.Sync(filepath.Dir(directory))
	return nil
}

// Read returns a checkpoint's manifest. One that was never finished gives fs.ErrNotExist.
func Read(d *disk.Disk, directory string) (m Manifest, err error) {
	path := filepath.Join(directory, ManifestFile)
	text, err := d.ReadFile(path)
	if err != nil {
		return m, err
	}
	var e envelope
	if json.Unmarshal(text, &e) == nil && e.Format > Format {
		return m, fmt.Errorf("%s: has format %d, not %d: %w", path, e.Format, Format, rundir.ErrFormat)
	}
	sound := e.Format >= 1 && crc32.Checksum(e.Manifest, castagnoli) == e.Checksum && json.Unmarshal(e.Manifest, &m) == nil
	if sound && e.Format == 1 {
		sound = m.migrateFormat1() == nil
	}
	if !sound || m.Writers < 1 || len(m.History) == 0 && m.Loop == nil || len(m.Arrays) == 0 {
		return m, damage{fmt.Errorf("%s: does not match its checksum", path)}
	}
	return m, nil
}

// migrateFormat1 fills in what went without saying: it held the splitting's y alone.
func (m *Manifest) migrateFormat1() error {
	var state struct{ Sweeps int }
	err := json.Unmarshal(m.State, &state)
	m.Sweeps, m.Arrays = state.Sweeps, []int{method.ControlArray}
	return err
}

// Remove removes what Drover wrote in a checkpoint's directory. It fails only if the
// manifest stays; the rest is no checkpoint without it, and only takes space.
func Remove(d *disk.Disk, directory string) error {
	if err := d.Remove(filepath.Join(directory, ManifestFile)); err != nil {
		return err
	}
	names, _ := d.List(directory)
	for _, name := range names {
		if memberName.MatchString(name) {
			_ = d.Remove(filepath.Join(directory, name))
		}
	}
	d.RemoveIfEmpty(directory)
	return nil
}

// classify marks the error of a file that is missing or ends early as damage.
func classify(path string, err error) error {
	switch {
	case errors.Is(err, disk.ErrFault):
		return fmt.Errorf("%s: %w; if it stays unreadable, remove that checkpoint", path, disk.Cause(err))
	case errors.Is(err, io.EOF):
		err = errors.New("the file is cut short")
	case errors.Is(err, fs.ErrNotExist):
		err = disk.Cause(err)
	}
	return damage{fmt.Errorf("%s: %w", path, err)}
}
