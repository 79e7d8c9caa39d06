package coordinator

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/drover-hpc/drover/internal/cluster/machine"
	"github.com/drover-hpc/drover/internal/cluster/scaling"
	"github.com/drover-hpc/drover/internal/input/invalid"
	"github.com/drover-hpc/drover/partition"
	wire "github.com/drover-hpc/drover/proto"
)

// What a process holds besides its arrays, in bytes, as measured.
const (
	processOverhead = 34e6 // code and runtime
	networkOverhead = 6e6  // gRPC, on the coordinator
	peerOverhead    = 12e6 // collectives in flight, on a worker with peers
	figuresOverhead = 3e6  // for each axis beyond the first
	bytesPerValue   = 8
)

// footprint is the memory that a run needs, in bytes.
type footprint struct {
	*plan
	workers          int
	embedded, gather bool
	exchange         string
}

func (p *plan) footprint(options Options) footprint {
	return footprint{
		plan: p, workers: max(1, options.Workers), embedded: options.Workers == 0,
		gather: p.gathers(options), exchange: options.Exchange,
	}
}

func (f footprint) worker(rank int) float64 {
	// y, z and the sweep's array, of which gather leaves z to the coordinator;
	// then x, v, p, q and the initial state.
	arrays := 3
	if f.gather {
		arrays = 2
	}
	values := float64(partition.Shard(f.Particles, f.workers, rank).Count) * float64(arrays*f.rows()+6*f.Dim)
	// The partners as words and as numbers, with room for the collector; and the batches.
	values += float64(f.partners()) * float64(36*f.Dim)
	if f.partners() < f.Particles {
		values += float64(f.partners()) * float64(f.Steps)
	}
	values += 140 * float64(f.rows()) // exact sums of the velocity
	bytes := bytesPerValue*values + f.replica()
	if !f.embedded {
		bytes += f.overhead()
	}
	if f.workers > 1 {
		bytes += peerOverhead
	}
	return bytes
}

// replica is what lookahead adds: the partners' sweep, and the messages that gather their controls.
func (f footprint) replica() float64 {
	const usual = 32e6
	bytes := bytesPerValue * scaling.Costs{Particles: f.Particles, Steps: f.Steps, Partners: f.partners()}.Replicated() * float64(4*f.rows()+6*f.Dim)
	switch {
	case f.exchange == "lookahead":
		return bytes
	case f.exchange == "auto" && f.workers > 1:
		return min(bytes, usual) / 2 // it may go either way, and takes lookahead only where that fits
	}
	return 0
}

func (f footprint) overhead() float64 { return processOverhead + figuresOverhead*float64(f.Dim-1) }

func (f footprint) coordinator() float64 {
	values := 0.0
	if f.gather {
		values += 3 * float64(f.rows()) * float64(f.Particles)
	}
	if file := f.problem.Initial.File; file.Path != "" && file.Resample == 0 {
		values += 2 * float64(2*f.Dim*f.Particles+3*len(f.IDs))
	}
	if f.embedded {
		return bytesPerValue*values + f.overhead()
	}
	return bytesPerValue*values + f.overhead() + networkOverhead
}

func (f footprint) total() float64 {
	total := f.coordinator()
	for rank := range f.workers {
		total += f.worker(rank)
	}
	return total
}

func bytesText(n float64) string { return humanize.Bytes(uint64(n)) }

// fit refuses a run that some host cannot hold. Without hellos, all is on this one.
func (f footprint) fit(hellos []*wire.Hello) error {
	needed := map[string]float64{machine.Host(): f.coordinator()}
	available := map[string]float64{machine.Host(): float64(machine.Memory())}
	for rank := range f.workers {
		host := machine.Host()
		if hellos != nil {
			host = hellos[rank].GetHost()
			available[host] = float64(hellos[rank].GetMemory())
		}
		needed[host] += f.worker(rank)
	}
	for _, host := range slices.Sorted(maps.Keys(needed)) {
		if available[host] == 0 || needed[host] <= available[host] {
			continue
		}
		message := fmt.Sprintf("%s: the job needs %s of memory, %s of it on %s, which has %s available",
			f.problem.Source, bytesText(f.total()), bytesText(needed[host]), host, bytesText(available[host]))
		if f.gather {
			message += "; with --projection reduce"
		} else {
			message += ";"
		}
		sharded := footprint{plan: f.plan, workers: 1, embedded: true}
		nodes := math.Ceil(sharded.total() / (0.9 * available[host]))
		return invalid.Input(fmt.Errorf("%s %.0f nodes of that size would hold it, at one worker each", message, nodes))
	}
	if f.Shape().Size() > maxControls {
		return invalid.Input(fmt.Errorf("%s: the control has shape %v, beyond the limit of %d values", f.problem.Source, f.Shape(), maxControls))
	}
	return nil
}
