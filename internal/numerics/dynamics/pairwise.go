package dynamics

// Pairwise is the Model in which nothing acts but its terms:
//
//	v′ = u + mean_j [ P(r) (v_j − v) + W′(r)/r (x_j − x) ]
//
// So a potential is an alignment of the positions, with the weight W′/r.
type Pairwise []Term

// Terms implements Model.
func (p Pairwise) Terms() []Term { return p }

// Complete implements Model.
func (Pairwise) Complete(*Sweeper, *Forces, Block, Pass) {}
