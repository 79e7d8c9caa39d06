package mat

import (
	"encoding/binary"
	"fmt"
	"io"
	"unicode/utf16"

	"github.com/drover-hpc/drover/internal/base/tensor"
	"github.com/drover-hpc/drover/internal/format/npy"
)

// MaxValues is the most that a variable holds, which is 2 GiB.
const MaxValues = (1<<31 - 1<<10) / 8

// Writer writes variables. After an error it does nothing.
type Writer struct {
	Err error
	out io.Writer
}

// NewWriter writes the header.
func NewWriter(out io.Writer) *Writer {
	w := &Writer{out: out}
	header := fmt.Appendf(nil, "%-116s", "MATLAB 5.0 MAT-file, written by Drover")
	w.write(append(binary.LittleEndian.AppendUint16(append(header, make([]byte, 8)...), version), "IM"...))
	return w
}

func (w *Writer) write(data []byte) {
	if w.Err == nil {
		_, w.Err = w.out.Write(data)
	}
}

func words(values ...int) (data []byte) {
	for _, value := range values {
		data = binary.LittleEndian.AppendUint32(data, uint32(value))
	}
	return data
}

func padding(length int) []byte { return make([]byte, -length&7) }

// heading is a matrix's class, shape and name.
func heading(name string, class int, shape tensor.Shape) []byte {
	for len(shape) < 2 {
		shape = append(shape[:len(shape):len(shape)], 1)
	}
	head := append(words(typeUint32, 8, class, 0, typeInt32, 4*len(shape)), words(shape...)...)
	head = append(append(head, padding(len(head))...), append(words(typeInt8, len(name)), name...)...)
	return append(head, padding(len(head))...)
}

func (w *Writer) matrix(head, data []byte) {
	for _, part := range [][]byte{words(typeMatrix, len(head)+len(data)+len(padding(len(data)))), head, data, padding(len(data))} {
		w.write(part)
	}
}

func (w *Writer) variable(name string, class int, shape tensor.Shape, kind int, data []byte) {
	w.matrix(append(heading(name, class, shape), words(kind, len(data))...), data)
}

// Numbers writes up to MaxValues, whose first index must change fastest.
func (w *Writer) Numbers(name string, shape tensor.Shape, values []float64) {
	w.variable(name, classDouble, shape, typeDouble, npy.Bytes(values))
}

// Text writes a row of characters.
func (w *Writer) Text(name, text string) {
	runes := []rune(text)
	units := utf16.Encode(runes)
	// SciPy counts a surrogate pair as one character, and Octave as two. They agree on UTF-32.
	if len(units) > len(runes) {
		data, _ := binary.Append(nil, binary.LittleEndian, runes)
		w.variable(name, classChar, tensor.Shape{1, len(runes)}, typeUTF32, data)
		return
	}
	data, _ := binary.Append(nil, binary.LittleEndian, units)
	w.variable(name, classChar, tensor.Shape{1, len(units)}, typeUTF16, data)
}
