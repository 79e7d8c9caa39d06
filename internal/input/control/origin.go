package control

import (
	"fmt"
	"slices"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/base/limit"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/format/arrays"
	"github.com/drover-hpc/drover/internal/format/mat"
	"github.com/drover-hpc/drover/internal/format/npy"
	"github.com/drover-hpc/drover/internal/format/text"
	"github.com/drover-hpc/drover/internal/numerics/grid"
)

// Origin is where a control is, and which steps it is on.
type Origin struct {
	File string
	// Grid has no steps if nothing tells of them.
	Grid grid.Grid
	// GridFile is where they were read, if that is another file.
	GridFile string
	IsTable  bool
	// IsSteered says that a closed loop applied it.
	IsSteered bool
	// IDs is the digest of the ids of its run's flock, if that is known.
	IDs string
	// MembersIDs has that of each species in which the control is not zero, by its name.
	MembersIDs map[string]string
	// Summary is the text of its run's, in an export.
	Summary string
	// SpeciesNames are those of its run, if that has any. LabelsFile then says which particle is of which.
	SpeciesNames []string
	LabelsFile   string
}

// Examine looks at a control's file. An export has the steps of its times, and its species.
func Examine(d *disk.Disk, path string) (Origin, error) {
	o := Origin{File: path}
	if err := o.examineFile(d); err != nil {
		return o, usererr.Input(fmt.Errorf("%s: %w", path, err))
	}
	return o, nil
}

// IsRunsName reports whether a run directory has its control under this name.
func IsRunsName(name string) bool { return name == DenseFile || name == SparseFile }

func (o *Origin) examineFile(d *disk.Disk) (err error) {
	file, size, err := text.Open(d, o.File)
	if err != nil {
		return err
	}
	defer file.Finish(&err)
	o.IsTable = !arrays.Detect(file, size)
	if o.IsTable {
		return nil
	}
	all, err := arrays.Open(file, size)
	if err != nil {
		return err
	}
	o.Grid = gridOfExport(all)
	if !mat.Detect(file) {
		return nil
	}
	o.LabelsFile = o.File
	o.SpeciesNames, err = mat.ReadTexts(file, size, NamesVariable)
	if err != nil {
		return err
	}
	o.Summary, err = mat.ReadText(file, size, "summary")
	return err
}

// gridOfExport reads the times that drover export writes beside the control.
func gridOfExport(all []*npy.Array) grid.Grid {
	named := func(name string) int {
		return slices.IndexFunc(all, func(a *npy.Array) bool { return a.Name == name && a.Err == nil && len(a.Shape()) > 0 })
	}
	control, time := named("control"), named("time")
	if control < 0 || time < 0 || all[time].Shape().Size() != all[control].Shape()[0]+1 || all[time].Shape().Size() > limit.Steps+1 {
		return grid.Grid{}
	}
	var times []float64
	err := all[time].Each(func(_ []int, value float64) error {
		times = append(times, value)
		return nil
	})
	if err != nil || len(times) < 2 || grid.FirstDisorder(times) >= 0 {
		return grid.Grid{}
	}
	return grid.Through(times)
}
