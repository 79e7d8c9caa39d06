// Package sizing foretells what a run will take: memory, and time.
package sizing

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/drover-hpc/drover/internal/base/option"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	"github.com/drover-hpc/drover/internal/setup"
	"github.com/drover-hpc/drover/internal/study/scaling"
	"github.com/drover-hpc/drover/partition"
	"github.com/drover-hpc/drover/problem"
)

// What a process holds besides its arrays, in bytes, as measured.
const (
	processOverhead = 34e6 // code and runtime
	networkOverhead = 6e6  // gRPC, on the coordinator
	peerOverhead    = 12e6 // collectives in flight, on a worker with peers
	figuresOverhead = 3e6  // for each axis beyond the first
	bytesPerValue   = 8
)

const (
	// maxControls keeps every exact sum within its number of terms.
	maxControls = 1 << 38
	// gatherLimit is the control size up to which copying it beats more round trips.
	gatherLimit = 20_000
)

// Footprint is the memory that a run needs, in bytes.
type Footprint struct {
	Plan                 *setup.Plan
	Workers              int // 0 for an embedded one
	Projection, Exchange string
}

// Gathers reports whether the method's arrays lie with the coordinator.
func (f Footprint) Gathers() bool {
	if f.Plan.Windows != nil || f.Plan.Method.Needs(f.Plan.Goal.Size).JoinsSweeps {
		return false
	}
	return f.Projection == "gather" || f.Projection == "auto" && f.Workers > 0 && f.Plan.Goal.Rows()*f.Plan.Goal.Particles <= gatherLimit
}

// arrays is what the method holds for a slot, or with methodToo false its control and work alone.
func (f Footprint) arrays(methodToo bool) float64 {
	size := f.Plan.Goal.Size
	bytes := 2 * bytesPerValue * float64(size.Rows())
	if methodToo {
		bytes += f.Plan.Method.Needs(size).Bytes
	}
	return bytes
}

// heldOfOthers is what a worker's method holds for the particles of other shards.
func (f Footprint) heldOfOthers(rank int) float64 {
	size := f.Plan.Goal.Size
	needs, own := f.Plan.Method.Needs(size), partition.Shard(size.Particles, f.Workers, rank).Count
	if !needs.HoldsAll || own == 0 || f.Gathers() {
		return 0
	}
	return needs.Bytes * float64(size.Particles-own)
}

// Worker is one worker's peak.
func (f Footprint) Worker(rank int) float64 { return f.worker(rank, f.lattices()) }

// worker takes the lattices, which are the same on every rank and slow to size for a formula.
func (f Footprint) worker(rank int, lattices float64) float64 {
	bytes := float64(partition.Shard(f.Plan.Goal.Particles, max(1, f.Workers), rank).Count) * f.arrays(!f.Gathers())
	for index, species := range f.Plan.Alone() {
		bytes += bytesPerValue * f.valuesOf(index, species, rank)
	}
	bytes += f.replica() + f.writing() + lattices
	if f.Workers > 0 {
		bytes += f.overhead()
	}
	if f.Workers > 1 {
		bytes += peerOverhead + f.heldOfOthers(rank)
	}
	return bytes
}

// valuesOf counts what a worker holds for a species, besides the method's arrays.
func (f Footprint) valuesOf(index int, species setup.Meeting, rank int) float64 {
	size, roll, partners := f.Plan.Goal.Size, f.Plan.Roll, species.Partners()
	// The shard's own rows, and what the scheme keeps.
	rows := dynamics.RowsOfParticle(f.Plan.Shape) + f.Plan.Scheme.Stash(size.Steps)*size.Dim
	if !roll.IsPushed[index] {
		rows += size.Rows() + size.Dim // its path, and the final velocities that the cost's integral sets aside
	}
	if f.Plan.Windows != nil {
		rows += f.Plan.Shape.Width() // its state at time 0
	}
	if len(roll.Sizes) > 1 {
		rows++ // its number in the flock
	}
	values := float64(roll.Shard(index, max(1, f.Workers), rank).Count) * float64(rows)
	// The partners as words and as numbers, with room for the collector; and the batches.
	values += float64(partners) * float64(36*size.Dim)
	if partners < species.Particles {
		values += float64(partners) * float64(size.Steps)
	}
	return values + 140*float64(size.Rows()) // exact sums of the velocity
}

// writing is the stripes of the results, as measured. Those of pushed particles take the room that the method gives back.
func (f Footprint) writing() float64 {
	const perParticle, alone, withPeers = 50, 20e6, 50e6
	bytes := 0.0
	for species, size := range f.Plan.Roll.Sizes {
		if !f.Plan.Roll.IsPushed[species] {
			bytes += perParticle * float64(size)
		}
	}
	if f.Workers > 1 {
		return min(bytes, withPeers)
	}
	return min(bytes, alone)
}

// lattices is what the mesh adds.
func (f Footprint) lattices() float64 {
	if f.Plan.Problem.Interaction.Method != problem.Mesh {
		return 0
	}
	_, flown := f.Plan.Lattices()
	return flown.Bytes()
}

// replica is the most that lookahead adds: the partners' sweep, and the messages that gather their controls.
func (f Footprint) replica() float64 {
	const usual = 32e6
	if len(f.Plan.Species) > 1 {
		return 0
	}
	size := f.Plan.Goal.Size
	replicated := scaling.Costs{Particles: size.Particles, Steps: size.Steps, Partners: f.Plan.Partners()}.Replicated(size.Steps)
	arrays := 4
	if f.Plan.Method.Needs(size).JoinsSweeps {
		arrays = 14 // the Participant's are copied and sent too
	}
	bytes := bytesPerValue * replicated * float64(arrays*size.Rows()+dynamics.RowsOfParticle(f.Plan.Shape))
	switch {
	case f.Exchange == "lookahead":
		return bytes
	case f.Exchange == "auto" && f.Workers > 1:
		return min(bytes, usual) / 2 // it may go either way, and takes lookahead only where that fits
	}
	return 0
}

func (f Footprint) overhead() float64 {
	return processOverhead + figuresOverhead*float64(f.Plan.Layout.Dim-1)
}

// FlockBytes is what the coordinator holds of a flock from a file.
func FlockBytes(p *setup.Plan) float64 {
	if file := p.Problem.Initial.File; file.Path == "" || file.Resample > 0 || p.Flock != nil && p.Flock.InFile() {
		return 0
	}
	return 2 * bytesPerValue * float64(p.Shape.Width()*p.Layout.Particles+3*len(p.Layout.IDs))
}

// Coordinator is the coordinator's peak.
func (f Footprint) Coordinator() float64 {
	const perLabel = 1 + 4 // a particle's species, and its number within that, by which a control is routed
	bytes := f.overhead() + FlockBytes(f.Plan) + perLabel*float64(len(f.Plan.Labels))
	if f.Gathers() {
		bytes += f.arrays(true) * float64(f.Plan.Goal.Particles)
	}
	if f.Workers > 0 {
		bytes += networkOverhead
	}
	return bytes
}

// Total is that of all processes.
func (f Footprint) Total() float64 {
	total, lattices := f.Coordinator(), f.lattices()
	for rank := range max(1, f.Workers) {
		total += f.worker(rank, lattices)
	}
	return total
}

// Later is what all processes may take beyond the Total, should the method hand over to another.
func (f Footprint) Later() float64 {
	return f.Plan.Method.Needs(f.Plan.Goal.Size).LaterBytes * float64(f.Plan.Goal.Particles)
}

// Hosts says where a job's processes run, and what those machines had free when the
// job began. Later readings would count the job's own memory against it.
type Hosts struct {
	Coordinator string
	Workers     []string          // by rank; nil if all are with the coordinator
	Free        map[string]uint64 // 0 if unknown
}

func bytesText(n float64) string { return humanize.Bytes(uint64(n)) }

// Fit refuses a run that some host cannot hold.
func (f Footprint) Fit(hosts Hosts) error {
	source := f.Plan.Problem.Source
	needed := map[string]float64{hosts.Coordinator: f.Coordinator()}
	lattices := f.lattices()
	for rank := range max(1, f.Workers) {
		host := hosts.Coordinator
		if hosts.Workers != nil {
			host = hosts.Workers[rank]
		}
		needed[host] += f.worker(rank, lattices)
	}
	for _, host := range slices.Sorted(maps.Keys(needed)) {
		free := float64(hosts.Free[host])
		if free == 0 || needed[host] <= free {
			continue
		}
		shortage := fmt.Errorf("%s: the job needs %s of memory, %s of it on %s, which has %s available;",
			source, bytesText(f.Total()), bytesText(needed[host]), host, bytesText(free))
		if f.Gathers() {
			shortage = fmt.Errorf("%w with %w reduce", shortage, option.Projection)
		}
		nodes := math.Ceil(Footprint{Plan: f.Plan}.Total() / (0.9 * free))
		return usererr.Input(fmt.Errorf("%w %.0f nodes of that size would hold it, at one worker each", shortage, nodes))
	}
	if shape := f.Plan.Layout.Shape(); shape.Size() > maxControls {
		return usererr.Input(fmt.Errorf("%s: the control has shape %v, beyond the limit of %d values", source, shape, maxControls))
	}
	return nil
}
