package npy

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/drover-hpc/drover/internal/base/tensor"
	"github.com/drover-hpc/drover/internal/format/text"
)

// Array is an array whose header has been read and whose data has not.
type Array struct {
	Name string // in an .npz archive
	// Err says why the array cannot be read. An archive may hold others that can.
	Err  error
	data func() (io.Reader, error)
	// asLabels opens it again for elements that are no numbers. It may be nil.
	asLabels func() *Array
	// IsPlain says that it is a file of its own, in which a Window can be sought.
	IsPlain bool
	// Window, if not nil, is all that Each visits.
	Window *Window
	// SkipsZeros lets Each pass over long runs of zeros.
	SkipsZeros bool
	header
}

// Window is Count indices from First, along an Axis.
type Window struct{ Axis, First, Count int }

// Shape is the array's shape.
func (a *Array) Shape() tensor.Shape { return a.shape }

// Detect reports whether a file is an .npy file or an archive of them.
func Detect(file io.ReaderAt, size int64) bool {
	var start [len(magic)]byte
	if _, err := file.ReadAt(start[:], 0); err != nil {
		return false
	}
	if !bytes.HasPrefix(start[:], []byte("PK")) {
		return string(start[:]) == magic
	}
	archive, err := zip.NewReader(file, size)
	return err == nil && len(archive.File) > 0 && strings.HasSuffix(archive.File[0].Name, ".npy")
}

// Open lists the arrays of a file that Detect accepts; an .npy file has one, unnamed.
func Open(file io.ReaderAt, size int64) ([]*Array, error) {
	var start [2]byte
	if _, err := file.ReadAt(start[:], 0); err != nil || string(start[:]) != "PK" {
		a := newArray("", size, func() (io.Reader, error) { return io.NewSectionReader(file, 0, size), nil })
		a.IsPlain = true
		return []*Array{a}, a.Err
	}
	archive, err := zip.NewReader(file, size)
	if err != nil {
		return nil, fmt.Errorf("damaged .npz archive: %w", err)
	}
	var arrays []*Array
	for _, member := range archive.File {
		// Deflate packs at most 1032 to 1, so a larger claim is false.
		unpacked := min(member.UncompressedSize64, min(member.CompressedSize64, uint64(size)))
		if member.Method != zip.Store {
			unpacked = min(member.UncompressedSize64, 1032*unpacked)
		}
		a := newArray(strings.TrimSuffix(member.Name, ".npy"), int64(unpacked), func() (io.Reader, error) { return member.Open() })
		if unpacked > text.MaxUnpacked {
			a.Err = errors.New("unpacks beyond the limit of 64 GiB")
			a.asLabels = nil
		}
		arrays = append(arrays, a)
	}
	if len(arrays) == 0 {
		return nil, errors.New("the archive holds no arrays")
	}
	return arrays, nil
}

func newArray(name string, size int64, open func() (io.Reader, error)) *Array {
	a := newArrayOf(parseType, name, size, open)
	a.asLabels = func() *Array { return newArrayOf(parseLabelType, name, size, open) }
	return a
}

func newArrayOf(parse typeParser, name string, size int64, open func() (io.Reader, error)) *Array {
	a := &Array{Name: name, data: func() (io.Reader, error) {
		r, err := open()
		if err == nil {
			_, err = readHeader(r, size, parse)
		}
		return r, err
	}}
	var r io.Reader
	r, a.Err = open()
	if a.Err == nil {
		a.header, a.Err = readHeader(r, size, parse)
	}
	return a
}

// NewFortran is an array of another format, whose first index changes fastest. number is a type such as f8.
func NewFortran(name string, shape tensor.Shape, number string, order binary.ByteOrder, data func() (io.Reader, error)) *Array {
	return &Array{Name: name, data: data, header: header{shape: shape, fortran: true, order: order, kind: number[0], width: int(number[1] - '0')}}
}

// Flatten makes a vector of one row that is too long for a particle's axes, which is how MATLAB has vectors.
func (a *Array) Flatten() {
	if a.fortran && len(a.shape) == 2 && a.shape[0] == 1 && a.shape[1] > 3 {
		a.shape = a.shape[1:]
	}
}

// Group sees a table whose rows are vectors of a size, one after another, as rows × vectors × size.
// It reports whether that has put the last two axes the other way round.
func (a *Array) Group(size int) (isSwapped bool) {
	rows, vectors := a.shape[0], a.shape[1]/size
	a.shape = tensor.Shape{rows, vectors, size}
	if a.fortran {
		a.shape = tensor.Shape{rows, size, vectors}
	}
	return a.fortran
}

// Each visits every element in the order of the file. index is valid during the call.
func (a *Array) Each(visit func(index []int, value float64) error) error {
	if a.fields != nil {
		return errors.New("holds records with named fields, where a plain array of numbers is needed")
	}
	r, err := a.data()
	if err != nil {
		return err
	}
	// The window is a run of elements in each period of the file.
	total := a.shape.Size()
	period, before, run := total, 0, total
	if w := a.Window; w != nil {
		inner := a.shape[w.Axis+1:].Size()
		if a.fortran {
			inner = a.shape[:w.Axis].Size()
		}
		period = inner * a.shape[w.Axis]
		before = inner * w.First
		run = inner * w.Count
	}
	buffer := make([]byte, 1<<16)
	for at := 0; at < total && err == nil; at += period {
		err = skip(r, before*a.width)
		if err == nil && run > 0 {
			err = a.visitRun(r, buffer, at+before, run, visit)
		}
		if err == nil {
			err = skip(r, (period-before-run)*a.width)
		}
	}
	if err != nil {
		return err
	}
	// An archive checks its checksum on reaching the end.
	if _, err := io.ReadFull(r, buffer[:16]); err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("the data is damaged: %w", err)
	}
	return nil
}

func skip(r io.Reader, bytes int) (err error) {
	if seeker, ok := r.(io.Seeker); ok {
		_, err = seeker.Seek(int64(bytes), io.SeekCurrent)
	} else {
		_, err = io.CopyN(io.Discard, r, int64(bytes))
	}
	return err
}

func (a *Array) visitRun(r io.Reader, buffer []byte, first, count int, visit func(index []int, value float64) error) error {
	index := make([]int, len(a.shape))
	for left := count * a.width; left > 0; left -= len(buffer) {
		chunk := buffer[:min(left, len(buffer))]
		if _, err := io.ReadFull(r, chunk); err != nil {
			return fmt.Errorf("the data is cut short or damaged: %w", err)
		}
		if a.SkipsZeros && bytes.Count(chunk, []byte{0}) == len(chunk) {
			continue
		}
		a.locate(index, first+count-left/a.width)
		for ; len(chunk) > 0; chunk = chunk[a.width:] {
			if err := visit(index, a.decode(chunk)); err != nil {
				return err
			}
			a.advance(index)
		}
	}
	return nil
}

// locate sets index to that of the element at a place in the file.
func (h *header) locate(index []int, place int) {
	for k := range index {
		axis := h.fastest(k)
		index[axis], place = place%h.shape[axis], place/h.shape[axis]
	}
}

// fastest lists the axes by how often their index changes.
func (h *header) fastest(k int) int {
	if h.fortran {
		return k
	}
	return len(h.shape) - 1 - k
}

func (h *header) advance(index []int) {
	for k := range index {
		axis := h.fastest(k)
		index[axis]++
		if index[axis] < h.shape[axis] {
			return
		}
		index[axis] = 0
	}
}

func (h *header) decode(data []byte) float64 {
	bits := uint64(data[0])
	switch h.width {
	case 2:
		bits = uint64(h.order.Uint16(data))
	case 4:
		bits = uint64(h.order.Uint32(data))
	case 8:
		bits = h.order.Uint64(data)
	}
	switch {
	case h.kind == 'u':
		return float64(bits)
	case h.kind == 'i':
		unused := 64 - 8*h.width
		return float64(int64(bits<<unused) >> unused)
	case h.width == 4:
		return float64(math.Float32frombits(uint32(bits)))
	}
	return math.Float64frombits(bits)
}
