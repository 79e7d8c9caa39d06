package coordinator

import (
	"errors"
	"math"
	"time"

	"github.com/drover-hpc/drover/internal/cluster/shards"
	"github.com/drover-hpc/drover/internal/study/sizing"
)

// priceContinuously finds what the control costs as Δt → 0, as far as the options allow.
func (r *run) priceContinuously(summary *Summary) (err error) {
	asked, start := r.job.options.ContinuousCost, time.Now()
	if asked == "never" {
		summary.ContinuousCost = nil
	}
	if asked == "never" || summary.ContinuousCost != nil || r.meetsNoise() || r.job.task == steering {
		return nil
	}
	allowance := math.MaxInt
	if asked == "auto" {
		allowance = sizing.SparePasses(r.plan, summary.Sweeps)
	}
	tries := 0
	announce := func(substeps int) {
		tries++
		if sizing.NominalPass(r.plan)*time.Duration(2*substeps) >= time.Second {
			r.log.Info("replaying for the cost in continuous time; --continuous-cost never skips this", "substeps", substeps)
		}
	}
	summary.ContinuousCost, err = r.shards.ContinuousCost(r.files.Controlled, allowance, announce)
	summary.Seconds.Continuous = time.Since(start).Seconds()
	var fault *shards.Fault
	if errors.Is(err, shards.ErrTooLong) || errors.Is(err, shards.ErrUnsettled) {
		fault = r.shards.FirstFault()
	}
	switch {
	case errors.Is(err, shards.ErrTooLong) && tries == 0:
		r.log.Info("the cost in continuous time is left out, since it would take long beside this run; --continuous-cost always finds it")
	case fault != nil:
		r.log.Warn("the cost in continuous time is unknown: " + fault.Error())
	case errors.Is(err, shards.ErrTooLong):
		r.log.Warn("the cost in continuous time is unknown: shorter steps change the dynamics, so lower time.dt; --continuous-cost always goes on shortening them")
	case errors.Is(err, shards.ErrUnsettled):
		r.log.Warn("the cost in continuous time is unknown: the dynamics do not settle as the steps shrink; lower time.dt")
	default:
		return err
	}
	return nil
}
