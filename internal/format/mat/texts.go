package mat

import (
	"bytes"
	"encoding/binary"
	"io"
	"unicode/utf16"

	"github.com/drover-hpc/drover/internal/base/tensor"
)

// Texts writes a column of cells, each with a row of characters.
func (w *Writer) Texts(name string, texts []string) {
	var cells bytes.Buffer
	inner := Writer{out: &cells}
	for _, text := range texts {
		inner.Text("", text)
	}
	w.matrix(heading(name, classCell, tensor.Shape{len(texts)}), cells.Bytes())
}

// ReadTexts returns a variable that Texts wrote, or nil if the file has none of that name.
func ReadTexts(file io.ReaderAt, size int64, name string) (texts []string, err error) {
	all, err := variables(file, size)
	if err != nil {
		return nil, err
	}
	for _, v := range all {
		h, cells, err := v.begin()
		if err != nil {
			return nil, err
		}
		if h.name == name && h.class == classCell {
			return v.readCells(h, cells)
		}
	}
	return nil, nil
}

func (v variable) readCells(h head, cells io.Reader) (texts []string, err error) {
	for range min(h.shape.Size(), maxVariables) {
		cell, err := v.readHead(cells)
		if err != nil || cell.class != classChar {
			return nil, errDamaged
		}
		kind, data, err := v.field(cells)
		if err != nil {
			return nil, err
		}
		texts = append(texts, decodeText(kind, data, v.order))
	}
	return texts, nil
}

// decodeText also takes the forms in which MATLAB and Octave save a text again.
func decodeText(kind uint32, data []byte, order binary.ByteOrder) string {
	switch kind {
	case typeUTF16, typeUint16:
		units := make([]uint16, len(data)/2)
		_, _ = binary.Decode(data, order, units) // there are enough
		return string(utf16.Decode(units))
	case typeUTF32:
		runes := make([]rune, len(data)/4)
		_, _ = binary.Decode(data, order, runes)
		return string(runes)
	default:
		return string(data)
	}
}
