// Package mat reads and writes the numeric arrays of MATLAB's files, version 5 (which -v6 and -v7 are too).
package mat

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/drover-hpc/drover/internal/base/tensor"
	"github.com/drover-hpc/drover/internal/format/npy"
)

const (
	headerSize   = 128
	version      = 0x0100
	maxVariables = 10_000
	maxField     = 1 << 12 // bytes of a name or a shape
	maxPacking   = 1032    // that deflate can reach
)

// The types of elements, and the classes of arrays.
const (
	typeInt8       = 1
	typeUint16     = 4
	typeInt32      = 5
	typeUint32     = 6
	typeDouble     = 9
	typeMatrix     = 14
	typeCompressed = 15
	typeUTF16      = 17
	typeUTF32      = 18

	classCell    = 1
	classChar    = 4
	classDouble  = 6
	classUint64  = 15
	classOpaque  = 17
	complexArray = 0x800
)

// numberTypes has NumPy's name for each type that holds numbers.
var numberTypes = map[uint32]string{1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", typeDouble: "f8", 12: "i8", 13: "u8"}

var errDamaged = errors.New("the MAT file is cut short or damaged")

func byteOrder(file io.ReaderAt) binary.ByteOrder {
	var header [headerSize]byte
	if _, err := file.ReadAt(header[:], 0); err == nil {
		for mark, order := range map[string]binary.ByteOrder{"IM": binary.LittleEndian, "MI": binary.BigEndian} {
			if string(header[126:]) == mark && order.Uint16(header[124:]) == version {
				return order
			}
		}
	}
	return nil
}

// Detect reports whether a file is one of those.
func Detect(file io.ReaderAt) bool { return byteOrder(file) != nil }

// Open lists the variables of such a file, and reads none of their data.
func Open(file io.ReaderAt, size int64) (arrays []*npy.Array, err error) {
	all, err := variables(file, size)
	if err != nil {
		return nil, err
	}
	for _, v := range all {
		array, _, err := v.open()
		if err != nil {
			return nil, v.damaged()
		}
		if array.Name != "" { // MATLAB's own notes have none
			arrays = append(arrays, array)
		}
	}
	if arrays == nil {
		return nil, errors.New("holds no variables")
	}
	return arrays, nil
}

func variables(file io.ReaderAt, size int64) (all []variable, err error) {
	order := byteOrder(file)
	for at := int64(headerSize); at+8 <= size; {
		var tag [8]byte
		if _, err := file.ReadAt(tag[:], at); err != nil {
			return nil, err
		}
		v := variable{file, order, at, 8 + int64(order.Uint32(tag[4:])), order.Uint32(tag[:]) == typeCompressed}
		if len(all) == maxVariables {
			return nil, fmt.Errorf("holds more than the limit of %d variables", maxVariables)
		}
		at += v.size
		if at > size {
			return nil, v.damaged()
		}
		all = append(all, v)
	}
	return all, nil
}

// variable is one element at the top of a file.
type variable struct {
	file        io.ReaderAt
	order       binary.ByteOrder
	start, size int64
	isPacked    bool
}

// element returns the type and length of the next, and a reader of its data and padding.
func (v variable) element(r io.Reader) (kind, length uint32, data io.Reader, err error) {
	var tag [8]byte
	_, err = io.ReadFull(r, tag[:])
	kind = v.order.Uint32(tag[:])
	if kind>>16 != 0 { // a short one lies in its tag
		return kind & 0xffff, min(4, kind>>16), bytes.NewReader(tag[4:]), err
	}
	length = v.order.Uint32(tag[4:])
	return kind, length, io.LimitReader(r, (int64(length)+7)&^7), err
}

func (v variable) damaged() error { return fmt.Errorf("at byte %d: %w", v.start, errDamaged) }

// field reads a short element whole.
func (v variable) field(r io.Reader) (kind uint32, field []byte, err error) {
	kind, length, data, err := v.element(r)
	if err != nil || length > maxField {
		return 0, nil, errDamaged
	}
	field, err = io.ReadAll(data)
	if err != nil || len(field) < int(length) {
		return 0, nil, errDamaged
	}
	return kind, field[:length], nil
}

// head is what a matrix has before its data.
type head struct {
	name      string
	class     uint32
	isComplex bool
	shape     tensor.Shape
}

func (v variable) readHead(r io.Reader) (head, error) {
	if kind, _, _, err := v.element(r); err != nil || kind != typeMatrix {
		return head{}, errDamaged
	}
	_, flags, errFlags := v.field(r)
	_, sizes, errSizes := v.field(r)
	_, name, errName := v.field(r)
	if errFlags != nil || errSizes != nil || errName != nil || len(flags) < 4 {
		return head{}, errDamaged
	}
	h := head{name: string(name), class: v.order.Uint32(flags) & 0xff, isComplex: v.order.Uint32(flags)&complexArray != 0, shape: tensor.Shape{}}
	if h.class == classOpaque {
		h.name = string(sizes) // it has none
	}
	for ; len(sizes) >= 4; sizes = sizes[4:] {
		h.shape = append(h.shape, int(v.order.Uint32(sizes)))
	}
	return h, nil
}

// begin returns the head, and a reader of the rest.
func (v variable) begin() (h head, r io.Reader, err error) {
	r = io.NewSectionReader(v.file, v.start, v.size)
	if v.isPacked {
		r, err = zlib.NewReader(io.NewSectionReader(v.file, v.start+8, v.size-8))
		if err != nil {
			return h, nil, err
		}
	}
	h, err = v.readHead(r)
	return h, r, err
}

// open reads up to the data.
func (v variable) open() (_ *npy.Array, data io.Reader, err error) {
	h, r, err := v.begin()
	if err != nil {
		return nil, nil, err
	}
	if h.class < classDouble || h.class > classUint64 || h.isComplex {
		return &npy.Array{Name: h.name, Err: errors.New("is no full array of real numbers; save those by themselves, and the fields of a struct s in MATLAB: load(FILE); save('flock.mat', '-v7', '-struct', 's')")}, nil, nil
	}
	room, elements := v.size, 1.0
	if v.isPacked {
		room *= maxPacking
	}
	for _, size := range h.shape {
		elements *= float64(size)
	}
	kind, length, data, err := v.element(r)
	number := numberTypes[kind]
	if err != nil || number == "" || elements*float64(number[1]-'0') != float64(length) || int64(length) > room {
		return nil, nil, errDamaged
	}
	return npy.NewFortran(h.name, h.shape, number, v.order, func() (io.Reader, error) {
		_, data, err := v.open()
		return data, err
	}), io.MultiReader(data, r), nil
}
