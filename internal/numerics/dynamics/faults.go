package dynamics

import "cmp"

// Fault is where a Force or a Cost was no finite number, although the particle's state was.
type Fault struct {
	Time     float64
	Particle int // in the whole flock
	// Complaint names the key, and says what it was. It is "" for no fault.
	Complaint string
}

// Earlier returns the first of two, by an order that does not depend on the threads or the shards.
func (f Fault) Earlier(other Fault) Fault {
	order := cmp.Or(cmp.Compare(f.Time, other.Time), cmp.Compare(f.Particle, other.Particle), cmp.Compare(f.Complaint, other.Complaint))
	if other.Complaint == "" || f.Complaint != "" && order <= 0 {
		return f
	}
	return other
}

// Blame notes a Fault of the particle in a lane.
func (v *View) Blame(lane int, complaint string) {
	v.fault = v.fault.Earlier(Fault{Time: v.Time, Particle: v.Number(lane), Complaint: complaint})
}

// FirstFault is the shard's, since the last forward sweep began.
func (s *Sweeper) FirstFault() (first Fault) {
	for thread := range s.scratch {
		first = first.Earlier(s.scratch[thread].view.fault)
	}
	return first
}

// tryEnd lets the costs blame a block at the horizon, where they may count for nothing. Results show them there all the same.
func (s *Sweeper) tryEnd(thread int, block Block) {
	for k := range s.charges {
		if c := &s.charges[k]; c.Distance == nil && s.Node(&s.Grid, s.Steps) == 0 {
			c.Cost.Add(s.viewAt(thread, block, s.Steps).about(&s.means[s.Steps], c.UsesMean), 0, &s.scratch[thread].cost)
		}
	}
}
