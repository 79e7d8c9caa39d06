package npy

import (
	"errors"
	"fmt"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/base/tensor"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/format/text"
)

// Order is how an array lies in memory.
type Order bool

// In the first the last index changes fastest, and in the second the first does.
const (
	COrder       Order = false
	FortranOrder Order = true
)

// ReadFile reads the whole of an .npy file that has at least one axis.
func ReadFile(d *disk.Disk, path string, order Order) (dense tensor.Dense, err error) {
	defer func() {
		if err != nil {
			err = usererr.Input(fmt.Errorf("%s: %w", path, err))
		}
	}()
	file, size, err := text.Open(d, path)
	if err != nil {
		return dense, err
	}
	defer file.Finish(&err)
	arrays, err := Open(file, size)
	if err != nil {
		return dense, err
	} else if !arrays[0].IsPlain || len(arrays[0].shape) == 0 {
		return dense, errors.New("is not one array")
	}
	dense = tensor.NewDense(arrays[0].shape...)
	wanted := header{shape: dense.Shape, fortran: bool(order)}
	return dense, arrays[0].Each(func(index []int, value float64) error {
		at := 0
		for k := len(index) - 1; k >= 0; k-- {
			at = at*dense.Shape[wanted.fastest(k)] + index[wanted.fastest(k)]
		}
		dense.Data[at] = value
		return nil
	})
}
