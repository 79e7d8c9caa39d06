package npy

import (
	"archive/zip"
	"compress/flate"
	"encoding/binary"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strings"
	"unsafe"

	"github.com/cespare/xxhash/v2"
	"golang.org/x/sys/cpu"

	"github.com/drover-hpc/drover/internal/base/tensor"
)

// The element types that Drover writes.
const (
	Float64 = "<f8"
	Int64   = "<i8"
)

// WriteHeader starts an array in C order; its elements must follow.
func WriteHeader(w io.Writer, elementType string, shape tensor.Shape) error {
	text := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': %v, }", elementType, shape)
	const prefix, alignment = 10, 64
	text += strings.Repeat(" ", alignment-1-(prefix+len(text))%alignment) + "\n"
	start := binary.LittleEndian.AppendUint16([]byte(magic+"\x01\x00"), uint16(len(text)))
	_, err := w.Write(append(start, text...))
	return err
}

// Fill sets values to the Float64 elements that a function writes into their bytes.
func Fill(values []float64, read func(data []byte) error) error {
	data := Bytes(values)
	err := read(data)
	for i := 0; i < len(values) && cpu.IsBigEndian; i++ {
		values[i] = math.Float64frombits(binary.LittleEndian.Uint64(data[8*i:]))
	}
	return err
}

// Bytes is values as Float64 elements. It may share their memory.
func Bytes(values []float64) (data []byte) {
	if !cpu.IsBigEndian {
		return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), 8*len(values))
	}
	for _, value := range values {
		data = binary.LittleEndian.AppendUint64(data, math.Float64bits(value))
	}
	return data
}

// WriteFloats writes values as Float64 elements.
func WriteFloats(w io.Writer, values []float64) error {
	_, err := w.Write(Bytes(values))
	return err
}

// Digest is the XXH64 of some Float64 elements.
type Digest struct{ hash *xxhash.Digest }

// NewDigest returns the digest of none.
func NewDigest() Digest { return Digest{xxhash.New()} }

// Add appends values.
func (d Digest) Add(values []float64) { _ = WriteFloats(d.hash, values) }

func (d Digest) String() string { return fmt.Sprintf("%016x", d.hash.Sum64()) }

// WriteArchive writes a compressed .npz file.
func WriteArchive(w io.Writer, a tensor.Archive) error {
	archive := zip.NewWriter(w)
	// Harder packing gains little on floating-point numbers. One packer serves all, for it is large.
	packer, err := flate.NewWriter(nil, flate.BestSpeed)
	if err != nil {
		return err
	}
	archive.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) {
		packer.Reset(w)
		return packer, nil
	})
	for _, name := range slices.Sorted(maps.Keys(a)) {
		member, err := archive.Create(name + ".npy")
		if err != nil {
			return err
		}
		if err := WriteHeader(member, Float64, a[name].Shape); err != nil {
			return err
		}
		if err := WriteFloats(member, a[name].Data); err != nil {
			return err
		}
	}
	return archive.Close()
}

// ReadArchive reads back what WriteArchive wrote.
func ReadArchive(file io.ReaderAt, size int64) (tensor.Archive, error) {
	arrays, err := Open(file, size)
	if err != nil {
		return nil, err
	}
	archive := tensor.Archive{}
	for _, a := range arrays {
		dense := tensor.Dense{Shape: a.shape}
		err = a.Err
		if err == nil {
			err = a.Each(func(_ []int, value float64) error {
				dense.Data = append(dense.Data, value)
				return nil
			})
		}
		if err != nil {
			return nil, fmt.Errorf("array %q: %w", a.Name, err)
		}
		archive[a.Name] = dense
	}
	return archive, nil
}
