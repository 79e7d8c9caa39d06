package coordinator

import (
	"errors"
	"fmt"

	"github.com/drover-hpc/drover/internal/base/option"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/setup"
)

// This file has the flock meet its noise, in one replicate or several.

// planNoise gives the plan its replicates, and its windows if the job steers.
func (j *job) planNoise(p *setup.Plan) error {
	o, hasNoise := &j.options, p.Problem.Model.Noise > 0
	var fault error
	switch {
	case o.Replicates > 1 && j.task == solving:
		fault = fmt.Errorf("%w is for simulating and steering, since a solve leaves the noise out", option.Replicates)
	case o.Replicates > 1 && !hasNoise && !j.hasNoisyCase:
		fault = fmt.Errorf("%w repeats the run with other noise, and model.noise is 0; set it", option.Replicates)
	case o.Gradient && j.task == steering:
		fault = fmt.Errorf("%w does not go with steering; simulate the control that was applied", option.Gradient)
	case o.ContinuousCost == "always" && j.task == steering:
		fault = fmt.Errorf("%w always does not go with steering, whose steps are those of the loop", option.ContinuousCost)
	case o.ContinuousCost == "always" && j.task == simulating && hasNoise:
		fault = fmt.Errorf("%w always does not go with model.noise, which is drawn for the problem's own steps", option.ContinuousCost)
	}
	if fault != nil {
		return usererr.Input(fmt.Errorf("%s: %w", p.Problem.Source, fault))
	}
	if j.task != solving {
		p.Replicates = 1
	}
	if j.task != solving && hasNoise {
		p.Replicates = max(1, o.Replicates)
	}
	if j.task == steering {
		return p.CloseLoop(false)
	}
	return nil
}

// meetsNoise reports whether the run's replays do.
func (r *run) meetsNoise() bool { return r.job.task != solving && r.plan.Problem.Model.Noise > 0 }

// varianceOfNoise is what it would add to that of free particles by the horizon.
func (r *run) varianceOfNoise() float64 {
	if !r.meetsNoise() {
		return 0
	}
	sigma := r.plan.Problem.Model.Noise
	return sigma * sigma * r.plan.Problem.Time.Horizon * float64(r.plan.Layout.Dim)
}

// replayReplicate adds one but the first to the ensemble, without the workers' control and with it.
func (r *run) replayReplicate(replicate int) error {
	r.shards.Stir(replicate)
	defer r.shards.Stir(0)
	free, err := r.replay(false, nil)
	if err != nil {
		return inReplicate(err, replicate)
	}
	controlled, err := r.replay(true, nil)
	if err != nil {
		return inReplicate(err, replicate)
	}
	r.files.Ensemble.Uncontrolled.Add(replicate, free)
	r.files.Ensemble.Controlled.Add(replicate, controlled)
	return nil
}

func inReplicate(err error, replicate int) error {
	if replicate == 0 || !errors.Is(err, method.ErrDiverged) {
		return err
	}
	return fmt.Errorf("%w (in replicate %d)", err, replicate)
}

// summariseReplicates follows the replay of the first, which comes last.
func (r *run) summariseReplicates(summary *Summary) {
	if r.plan.Replicates <= 1 && r.job.task != steering {
		return
	}
	r.files.Ensemble.Uncontrolled.Add(0, r.files.Uncontrolled)
	r.files.Ensemble.Controlled.Add(0, r.files.Controlled)
	r.files.Ensemble.Summarise(summary)
}
