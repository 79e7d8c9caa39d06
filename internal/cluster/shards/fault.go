package shards

import (
	"fmt"

	"github.com/drover-hpc/drover/internal/cluster/codec"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	wire "github.com/drover-hpc/drover/proto"
)

// Fault is the error of a formula that is not finite.
type Fault struct {
	dynamics.Fault
	name string // of the particle
}

func (f *Fault) Error() string {
	advice := "keep the formula finite there, as with max or c ? a : b"
	if f.Time > 0 {
		advice += ", or lower time.dt if no particle should come there"
	}
	return fmt.Sprintf("%s, for %s at time %.4g; %s", f.Complaint, f.name, f.Time, advice)
}

// FirstFault returns that of the last sweep or replay, or nil. It is nil too if the workers do not answer, which the next command finds.
func (set *Set) FirstFault() *Fault {
	reply, _ := set.team.AskAll(&wire.Command{Body: &wire.Command_Blame{Blame: &wire.Empty{}}})
	fault := codec.DecodeFault(reply.GetBlame())
	if fault.Complaint == "" {
		return nil
	}
	return &Fault{fault, set.plan.NameOf(fault.Particle)}
}
