package npy

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
)

// This file reads a vector as the cells of a table's column, so it may also hold texts or booleans.

// parseLabelType sees such an element as a record of one field.
func parseLabelType(descr string) (header, error) {
	field, isRead, err := parseFieldType(descr)
	switch {
	case strings.HasSuffix(descr, "O"):
		return header{}, errors.New("holds pickled objects, which are never opened; save it as numpy.asarray(labels, dtype=str)")
	case err != nil || !isRead:
		return parseType(descr)
	}
	return header{width: field.width, fields: []Field{field}}, nil
}

// Labels visits the elements of a vector, which must have so many, as text.
func (a *Array) Labels(count int, visit func(i int, label string)) error {
	if a.Err != nil && a.asLabels != nil {
		a = a.asLabels()
	}
	if a.Err != nil {
		return a.Err
	}
	if a.shape.Size() != count || !slices.Contains(a.shape, count) || len(a.fields) > 1 {
		return fmt.Errorf("has shape %v, and needs one value for each of the %d particles", a.shape, count)
	}
	i := 0
	if a.fields == nil {
		return a.Each(func(_ []int, value float64) error {
			visit(i, strconv.FormatFloat(value, 'f', -1, a.precision()))
			i++
			return nil
		})
	}
	next, err := a.Records()
	for ; err == nil; i++ {
		var record []byte
		record, err = next()
		if err == nil {
			visit(i, a.fields[0].Text(record))
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// precision is the bits that give a number the digits that its user sees.
func (h *header) precision() int {
	if h.kind == 'f' {
		return 8 * h.width
	}
	return 64
}
