// Package npy streams NumPy's .npy and .npz files, so that an array need never
// be in memory whole, and nothing is allocated on a header's word alone.
package npy

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"github.com/drover-hpc/drover/internal/base/tensor"
	"github.com/drover-hpc/drover/internal/base/usererr"
)

const (
	magic     = "\x93NUMPY"
	maxHeader = 1 << 16
	maxAxes   = 8
)

type header struct {
	shape   tensor.Shape
	fortran bool
	order   binary.ByteOrder
	kind    byte    // 'f', 'i' or 'u'
	width   int     // bytes in an element
	fields  []Field // of records
}

var (
	descrField   = regexp.MustCompile(`['"]descr['"]\s*:\s*(?:['"]([^'"]*)['"]|\[)`)
	fortranField = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapeField   = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([\d\sL,]*)\)`)
	numericType  = regexp.MustCompile(`^[<>|=](f[48]|[iu][1248])$`)
	errHeader    = errors.New("damaged .npy header")
)

// typeParser reads the type of an array's elements.
type typeParser func(descr string) (header, error)

// readHeader reads the header of a file of size bytes, and checks that the data can follow.
func readHeader(r io.Reader, size int64, parse typeParser) (h header, err error) {
	var start [12]byte
	if _, err := io.ReadFull(r, start[:10]); err != nil || string(start[:6]) != magic {
		return h, errors.New("not a NumPy .npy file")
	}
	size -= 10
	if start[6] > 1 {
		if _, err := io.ReadFull(r, start[10:]); err != nil || start[6] > 3 {
			return h, errHeader
		}
		size -= 2
	}
	length := int64(binary.LittleEndian.Uint32(start[8:]))
	if length > min(size, maxHeader) {
		return h, errHeader
	}
	text := make([]byte, length)
	if _, err := io.ReadFull(r, text); err != nil {
		return h, errHeader
	}
	h, err = parseHeader(string(text), parse)
	if err != nil {
		return h, err
	}
	needed := float64(h.width)
	for _, n := range h.shape {
		needed *= float64(n)
	}
	if needed > float64(size-length) {
		return h, fmt.Errorf("the header promises shape %v, which is %.0f bytes, but only %d follow; the file is cut short", h.shape, needed, size-length)
	}
	return h, nil
}

func parseHeader(text string, parse typeParser) (h header, err error) {
	descr := descrField.FindStringSubmatch(text)
	fortran := fortranField.FindStringSubmatch(text)
	shape := shapeField.FindStringSubmatch(text)
	if descr == nil || fortran == nil || shape == nil {
		return h, errHeader
	}
	if descr[1] == "" {
		h.fields, h.width, err = parseFields(text[descrField.FindStringIndex(text)[1]:])
	} else {
		h, err = parse(descr[1])
	}
	if err != nil {
		return h, err
	}
	h.fortran = fortran[1] == "True"
	for _, digits := range strings.FieldsFunc(shape[1], func(r rune) bool { return r < '0' || r > '9' }) {
		n, err := strconv.Atoi(digits)
		if err != nil || len(h.shape) == maxAxes {
			return h, errHeader
		}
		h.shape = append(h.shape, n)
	}
	return h, nil
}

func parseType(descr string) (h header, err error) {
	if strings.HasSuffix(descr, "O") {
		return h, errors.New(`holds pickled objects, which are never opened; if you trust it, export the numbers, under their own key, in Python: ` +
			`numpy.save("flock.npy", numpy.load(FILE, allow_pickle=True).item()["trajectories"])`)
	}
	if !numericType.MatchString(descr) {
		return h, fmt.Errorf("holds elements of type %s; save float32, float64 or integers", usererr.Quote(descr))
	}
	h = header{order: binary.LittleEndian, kind: descr[1], width: int(descr[2] - '0')}
	if descr[0] == '>' {
		h.order = binary.BigEndian
	}
	return h, nil
}
