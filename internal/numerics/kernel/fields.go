package kernel

// Fields holds those of a strip's particles as a lattice holds those of its nodes: side by side.
type Fields [Strip * WideNode]float64

// FieldRows holds the same numbers, with a row for each field.
type FieldRows [WideNode][Strip]float64

// FieldFactors has one for each field.
type FieldFactors [WideNode]float64

// Interleave sets the fields of a stencil's particles to factors × rows.
func (set Set) Interleave(fields *Fields, rows *FieldRows, factors *FieldFactors, s *Stencil) {
	for first := 0; first < s.NodeWidth; first += NarrowNode {
		interleave(set, fields, rows, factors, s, first)
	}
}

// Separate sets at least count rows to factors × fields.
func (set Set) Separate(fields *Fields, rows *FieldRows, factors *FieldFactors, s *Stencil, count int) {
	for first := 0; first < count; first += NarrowNode {
		separate(set, fields, rows, factors, s, first)
	}
}

func interleaveGeneric(fields *Fields, rows *FieldRows, factors *FieldFactors, s *Stencil, first int) {
	for field := first; field < first+NarrowNode; field++ {
		for i, value := range rows[field][:s.N] {
			fields[i*s.NodeWidth+field] = factors[field] * value
		}
	}
}

func separateGeneric(fields *Fields, rows *FieldRows, factors *FieldFactors, s *Stencil, first int) {
	for field := first; field < first+NarrowNode; field++ {
		for i := range s.N {
			rows[field][i] = factors[field] * fields[i*s.NodeWidth+field]
		}
	}
}
