// Package arrays opens the files that hold arrays: NumPy's and MATLAB's.
package arrays

import (
	"io"

	"github.com/drover-hpc/drover/internal/format/mat"
	"github.com/drover-hpc/drover/internal/format/npy"
)

// Detect reports whether a file is one of those.
func Detect(file io.ReaderAt, size int64) bool { return npy.Detect(file, size) || mat.Detect(file) }

// Open lists its arrays.
func Open(file io.ReaderAt, size int64) ([]*npy.Array, error) {
	if mat.Detect(file) {
		return mat.Open(file, size)
	}
	return npy.Open(file, size)
}
