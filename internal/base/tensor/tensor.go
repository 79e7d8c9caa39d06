// Package tensor holds small arrays of several axes.
package tensor

import (
	"fmt"
	"strings"
)

// Shape is an array's length along each axis.
type Shape []int

// String writes the shape as Python does.
func (s Shape) String() string {
	text := strings.ReplaceAll(strings.Trim(fmt.Sprint([]int(s)), "[]"), " ", ", ")
	if len(s) == 1 {
		text += ","
	}
	return "(" + text + ")"
}

// Size is the number of elements.
func (s Shape) Size() int {
	size := 1
	for _, n := range s {
		size *= n
	}
	return size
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

// Archive is arrays by name.
type Archive map[string]Dense
