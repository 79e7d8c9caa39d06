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
)

// The element types that Drover writes.
const (
	Float64 = "<f8"
	Int64   = "<i8"
)

// WriteHeader starts an array in C order; its elements must follow.
func WriteHeader(w io.Writer, elementType string, shape Shape) error {
	text := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': %v, }", elementType, shape)
	const prefix, alignment = 10, 64
	text += strings.Repeat(" ", alignment-1-(prefix+len(text))%alignment) + "\n"
	start := binary.LittleEndian.AppendUint16([]byte(magic+"\x01\x00"), uint16(len(text)))
	_, err := w.Write(append(start, text...))
	return err
}

// AppendFloats appends values as Float64 elements.
func AppendFloats(data []byte, values []float64) []byte {
	data = slices.Grow(data, 8*len(values))
	for _, value := range values {
		data = binary.LittleEndian.AppendUint64(data, math.Float64bits(value))
	}
	return data
}

// Dense is a small array held in memory, in C order.
type Dense struct {
	Shape Shape
	Data  []float64
}

// NewDense returns an array of zeros.
func NewDense(shape ...int) Dense { return Dense{shape, make([]float64, Shape(shape).Size())} }

// At returns the elements that share their leading indices.
func (d Dense) At(index ...int) []float64 {
	data := d.Data
	for axis, i := range index {
		size := len(data) / d.Shape[axis]
		data = data[i*size:][:size]
	}
	return data
}

// Archive is the content of an .npz file.
type Archive map[string]Dense

// Write writes the archive, compressed.
func (a Archive) Write(w io.Writer) error {
	archive := zip.NewWriter(w)
	// Harder packing gains little on floating-point numbers.
	archive.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) { return flate.NewWriter(w, flate.BestSpeed) })
	for _, name := range slices.Sorted(maps.Keys(a)) {
		member, err := archive.Create(name + ".npy")
		if err != nil {
			return err
		}
		if err := WriteHeader(member, Float64, a[name].Shape); err != nil {
			return err
		}
		if _, err := member.Write(AppendFloats(nil, a[name].Data)); err != nil {
			return err
		}
	}
	return archive.Close()
}

// ReadArchive reads back what Archive.Write wrote.
func ReadArchive(file io.ReaderAt, size int64) (Archive, error) {
	arrays, err := Open(file, size)
	if err != nil {
		return nil, err
	}
	archive := Archive{}
	for _, a := range arrays {
		dense := Dense{Shape: a.shape}
		if err = a.Err; err == nil {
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
