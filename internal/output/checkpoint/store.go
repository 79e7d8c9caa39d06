// Package checkpoint stores a solve so that any number of workers can continue
// it. A checkpoint is a directory of shard files; it exists once its manifest does.
package checkpoint

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"

	"github.com/drover-hpc/drover/internal/numerics/splitting"
	"github.com/drover-hpc/drover/internal/output/rundir"
)

// Format is the version that is written.
const Format = 1

const manifestFile = "manifest.json"

// Manifest is all of a checkpoint but the iterate.
type Manifest struct {
	Problem string             `json:"problem"` // TOML
	Flock   string             `json:"flock"`   // a digest of the initial states of a flock from a file
	Kernel  string             `json:"kernel"`
	Writers int                `json:"writers"`
	State   splitting.State    `json:"state"`
	History []rundir.Iteration `json:"history"`
}

type envelope struct {
	Format   int             `json:"format"`
	Checksum uint32          `json:"crc32c"`
	Manifest json.RawMessage `json:"manifest"`
}

// Store is the checkpoints of the run directory that it names.
type Store string

func (s Store) root() string { return filepath.Join(string(s), "checkpoints") }

var (
	checkpointName = regexp.MustCompile(`^\d{8}-[A-Z2-7]{6}$`)
	memberName     = regexp.MustCompile(`^(shard-\d+\.bin|\.manifest\.json\d+)$`)
)

// all lists the directories, unfinished ones too, the newest first.
func (s Store) all() (directories []string) {
	entries, _ := os.ReadDir(s.root())
	for _, entry := range slices.Backward(entries) {
		if checkpointName.MatchString(entry.Name()) {
			directories = append(directories, filepath.Join(s.root(), entry.Name()))
		}
	}
	return directories
}

// List returns the checkpoints' directories, the newest first.
func (s Store) List() []string {
	return slices.DeleteFunc(s.all(), func(directory string) bool {
		_, err := os.Stat(filepath.Join(directory, manifestFile))
		return errors.Is(err, fs.ErrNotExist)
	})
}

// Begin makes the directory of a new checkpoint. Its name is new even to the
// workers of a killed job, which may still be writing.
func (s Store) Begin() (string, error) {
	sequence := 0
	if all := s.all(); len(all) > 0 {
		sequence, _ = strconv.Atoi(filepath.Base(all[0])[:8])
	}
	directory := filepath.Join(s.root(), fmt.Sprintf("%08d-%s", sequence+1, rand.Text()[:6]))
	return directory, os.MkdirAll(directory, 0o777)
}

// Commit makes a checkpoint whole, once every shard is saved.
func Commit(directory string, m Manifest) error {
	content, err := json.Marshal(m)
	if err != nil {
		return err
	}
	text, err := json.Marshal(envelope{Format, crc32.Checksum(content, castagnoli), content})
	if err != nil {
		return err
	}
	if err := rundir.WriteFile(filepath.Join(directory, manifestFile), text); err != nil {
		return err
	}
	rundir.Sync(filepath.Dir(directory))
	return nil
}

// Read returns a checkpoint's manifest.
func Read(directory string) (m Manifest, err error) {
	path := filepath.Join(directory, manifestFile)
	text, err := os.ReadFile(path)
	if err != nil {
		return m, err
	}
	var e envelope
	if json.Unmarshal(text, &e) == nil && e.Format > Format {
		return m, fmt.Errorf("%s: has format %d, not %d: %w", path, e.Format, Format, rundir.ErrFormat)
	}
	if e.Format != Format || crc32.Checksum(e.Manifest, castagnoli) != e.Checksum || json.Unmarshal(e.Manifest, &m) != nil || m.Writers < 1 || len(m.History) == 0 {
		return m, fmt.Errorf("%s: does not match its checksum", path)
	}
	return m, nil
}

// Prune removes all checkpoints but those in keep.
func (s Store) Prune(keep ...string) {
	for _, directory := range s.all() {
		if !slices.Contains(keep, directory) {
			Remove(directory)
		}
	}
	_ = os.Remove(s.root()) // only if it is empty
}

// Remove removes what Drover wrote in a checkpoint's directory. What it cannot
// remove only takes space, so it reports nothing.
func Remove(directory string) {
	// The manifest goes first, so that a half-removed checkpoint is none.
	_ = os.Remove(filepath.Join(directory, manifestFile))
	entries, _ := os.ReadDir(directory)
	for _, entry := range entries {
		if memberName.MatchString(entry.Name()) {
			_ = os.Remove(filepath.Join(directory, entry.Name()))
		}
	}
	_ = os.Remove(directory)
}
