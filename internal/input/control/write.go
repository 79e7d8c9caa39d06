package control

import (
	"encoding/csv"
	"io"
	"slices"
	"strconv"
	"strings"
)

// AsText keeps a spreadsheet from taking a user's text for a formula.
func AsText(cell string) string {
	if _, err := strconv.ParseFloat(cell, 64); err != nil && cell != "" && strings.ContainsAny(cell[:1], "=+-@\t\r") {
		return "'" + cell
	}
	return cell
}

// SparseWriter writes the table of pushed particles.
type SparseWriter struct {
	layout Layout
	out    *csv.Writer
	row    []string
}

// NewSparseWriter writes the header. Errors come from Flush.
func NewSparseWriter(w io.Writer, layout Layout) *SparseWriter {
	s := NewSparseRows(w, layout)
	s.row = []string{"step", "time", "particle"}
	if layout.IDs != nil {
		s.row = append(s.row, "id")
	}
	if s.namesSpecies() {
		s.row = append(s.row, "species")
	}
	_ = s.out.Write(append(s.row, components[:layout.Dim]...))
	return s
}

// NewSparseRows is NewSparseWriter without the header.
func NewSparseRows(w io.Writer, layout Layout) *SparseWriter {
	return &SparseWriter{layout: layout, out: csv.NewWriter(w)}
}

func (s *SparseWriter) namesSpecies() bool { return len(s.layout.Species.Names) > 1 }

// Write adds a step's rows for the particles from first on, given Dim values for each.
func (s *SparseWriter) Write(step, first int, values []float64) error {
	s.row = append(s.row[:0], strconv.Itoa(step), strconv.FormatFloat(s.layout.Time(step), 'g', -1, 64))
	for particle := first; len(values) > 0; particle, values = particle+1, values[s.layout.Dim:] {
		push := values[:s.layout.Dim]
		if !slices.ContainsFunc(push, func(u float64) bool { return u != 0 }) {
			continue
		}
		s.row = append(s.row[:2], strconv.Itoa(particle))
		if s.layout.IDs != nil {
			s.row = append(s.row, AsText(s.layout.IDs[particle-s.layout.part().First]))
		}
		if species := s.layout.Species; s.namesSpecies() {
			s.row = append(s.row, AsText(species.Names[species.Labels.Of(particle)]))
		}
		for _, u := range push {
			s.row = append(s.row, strconv.FormatFloat(u, 'g', -1, 64))
		}
		if err := s.out.Write(s.row); err != nil {
			return err
		}
	}
	return nil
}

// Flush ends the table.
func (s *SparseWriter) Flush() error {
	s.out.Flush()
	return s.out.Error()
}
