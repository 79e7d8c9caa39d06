package rundir

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/input/initial"
)

// ReadReading returns how a run's flock was read, or nil if the run does not say.
func ReadReading(d *disk.Disk, directory string, s *Summary) (*initial.Reading, error) {
	if !slices.Contains(s.Files, ReadingFile) {
		return nil, nil
	}
	path := filepath.Join(directory, ReadingFile)
	text, err := d.ReadFile(path)
	if errors.Is(err, disk.ErrFault) {
		return nil, err
	}
	var r initial.Reading
	if err == nil {
		err = json.Unmarshal(text, &r)
	}
	isVector := func(x []float64) bool {
		return len(x) == s.Dimension && !slices.ContainsFunc(x, func(value float64) bool { return math.Abs(value) > 1e150 })
	}
	hasVelocities := r.HasVelocities()
	isOdd := func(p initial.Likeness) bool {
		return p.Species < 0 || p.Species >= max(1, len(r.Species)) || !isVector(p.Position) || hasVelocities && !isVector(p.Velocity) || p.Beside[0] != nil && !isVector(p.Beside[0]) || p.Beside[1] != nil && !isVector(p.Beside[1])
	}
	if err == nil && (len(r.Shown) == 0 || slices.ContainsFunc(r.Shown, isOdd)) {
		err = fmt.Errorf("does not have particles in %d dimensions", s.Dimension)
	}
	if err != nil {
		return nil, usererr.Input(fmt.Errorf("%s: %w", path, disk.Cause(err)))
	}
	return &r, nil
}
