package table

import (
	"slices"
	"strconv"
)

// Individual is the columns of a wide table that belong to one.
type Individual struct {
	ID      string
	Columns []int
}

// Unfold makes a row for each individual of each row. Their columns lose their names, and new
// ones follow: the number of the row from 0 if counter names it, "id", and those of names.
func (t *Table) Unfold(counter string, names []string, individuals []Individual) {
	wide := new(*t)
	t.Names = slices.Clone(t.Names)
	if counter == "" {
		counter = "row"
	}
	for _, individual := range individuals {
		for _, column := range individual.Columns {
			t.Names[column] = ""
		}
	}
	t.Names = slices.Concat(t.Names, []string{counter, "id"}, names)
	t.Width = len(t.Names)
	row, k := -1, len(individuals)-1
	t.next = func() (bool, error) {
		k++
		if k == len(individuals) {
			if more, err := wide.Next(); !more {
				return false, err
			}
			row, k = row+1, 0
			t.Cells = append(append(t.Cells[:0], wide.Cells...), strconv.Itoa(row))
			t.Line = wide.Line
			t.rows = wide.rows
		}
		t.Cells = append(t.Cells[:wide.Width+1], individuals[k].ID)
		for _, column := range individuals[k].Columns {
			t.Cells = append(t.Cells, wide.Cells[column])
		}
		return true, nil
	}
	byID := map[string][]int{}
	for _, individual := range individuals {
		byID[individual.ID] = individual.Columns
	}
	t.origin = func(column int) string {
		column -= wide.Width + 2
		if column >= 0 {
			return wide.Label(byID[t.Cells[wide.Width+1]][column])
		}
		return ""
	}
}
