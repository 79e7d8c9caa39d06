package ledger

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/format/npy"
	"github.com/drover-hpc/drover/partition"
)

// Segment is the steps that one job applied: from the First, up to that of the next segment. Each of its Writers has a file
// of little-endian numbers, in which zeros may be holes or be missing at the end.
type Segment struct {
	Name    string `json:"name"`
	First   int    `json:"first"`
	Writers int    `json:"writers"`
}

// Record says where a ledger's steps are, and has the sum of their Checksums. Checkpoints store it.
type Record struct {
	Segments []Segment `json:"segments"`
	Checksum uint64    `json:"checksum"`
}

// NewSegment has a name that is new even to the workers of a killed job, which may still be writing.
func NewSegment(first, writers int) Segment { return Segment{rand.Text()[:8], first, writers} }

var fileName = regexp.MustCompile(`^([A-Z2-7]{8})-\d+\.bin$`)

// SegmentOf returns the name of the segment that a file belongs to, or "".
func SegmentOf(file string) string {
	if match := fileName.FindStringSubmatch(file); match != nil {
		return match[1]
	}
	return ""
}

// Path is that of a writer's file.
func (s Segment) Path(directory string, writer int) string {
	return filepath.Join(directory, fmt.Sprintf("%s-%05d.bin", s.Name, writer))
}

type files struct {
	Part
	disk      *disk.Disk
	directory string
	segments  []Segment
	path      string
	own       *disk.File
}

// Open reads all the segments, and makes the file of a writer of the last.
func Open(d *disk.Disk, directory string, part Part, segments []Segment, writer int) (_ Ledger, err error) {
	f := &files{Part: part, disk: d, directory: directory, segments: segments, path: segments[len(segments)-1].Path(directory, writer)}
	// Listing the parent makes NFS show a directory that another node just made.
	_, _ = d.List(filepath.Dir(directory))
	err = d.Create(f.path, func(io.Writer) error { return nil })
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("rank %d does not see %s; all ranks must share the run directory", writer, directory)
	}
	if err == nil {
		f.own, err = d.OpenShared(f.path)
	}
	if err != nil {
		return nil, failure(err)
	}
	return f, nil
}

func failure(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("cannot record the control that was applied: %w", err)
}

func (f *files) Write(first int, rows []float64) error {
	const leastHole, longestWrite = 64 << 10, 4 << 20
	data, start := npy.Bytes(rows), 8*(first-f.segments[len(f.segments)-1].First)*f.stepSize()
	isHole := func(at int) bool {
		piece := data[at:min(at+leastHole, len(data))]
		return bytes.Count(piece, []byte{0}) == len(piece)
	}
	for from := 0; from < len(data); from += leastHole {
		to := from
		for to < len(data) && to-from < longestWrite && !isHole(to) {
			to = min(to+leastHole, len(data))
		}
		if to == from {
			continue
		}
		if _, err := f.own.WriteAt(data[from:to], int64(start+from)); err != nil {
			return failure(err)
		}
		from = to - leastHole
	}
	return nil
}

func (f *files) Read(first int, rows []float64) error {
	if len(rows) == 0 {
		return nil
	}
	clear(rows)
	end := first + len(rows)/f.stepSize()
	for _, segment := range slices.Backward(f.segments) {
		from := max(first, segment.First)
		for writer := 0; writer < segment.Writers && from < end; writer++ {
			if err := f.readFile(segment, writer, from, rows[(from-first)*f.stepSize():(end-first)*f.stepSize()]); err != nil {
				return err
			}
		}
		end = min(end, segment.First)
	}
	return nil
}

// readFile fills the slots that a writer had too.
func (f *files) readFile(segment Segment, writer, first int, rows []float64) error {
	written := partition.Shard(f.AllSlots, segment.Writers, writer)
	from, to := max(written.First, f.Slots.First), min(written.End(), f.Slots.End())
	if from >= to {
		return nil
	}
	file, err := f.disk.Open(segment.Path(f.directory, writer))
	if err != nil {
		return err
	}
	defer file.Close()
	read := func(values []float64, row int) error {
		return npy.Fill(values, func(data []byte) error {
			_, err := file.ReadAt(data, int64(8*(row*written.Count+from-written.First)))
			if errors.Is(err, io.EOF) {
				return nil
			}
			return err
		})
	}
	firstRow := (first - segment.First) * f.Dim
	if written == f.Slots {
		return read(rows, firstRow)
	}
	for row := range len(rows) / f.Slots.Count {
		err = cmp.Or(err, read(rows[row*f.Slots.Count+from-f.Slots.First:][:to-from], firstRow+row))
	}
	return err
}

func (f *files) Sync() error { return failure(f.own.Sync()) }

// Close reports nothing, since a checkpoint names only what has been synced.
func (f *files) Close() { _ = f.own.Close() }
