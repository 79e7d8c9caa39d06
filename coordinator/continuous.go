package coordinator

import "time"

func (r *run) priceContinuously() (err error) {
	defer func(start time.Time) { r.result.Seconds.Continuous = time.Since(start).Seconds() }(time.Now())
	if r.result.ContinuousCost == nil {
		r.result.ContinuousCost, err = r.flock.ContinuousCost(r.files.Controlled)
	}
	if r.result.ContinuousCost == nil && err == nil {
		r.log.Warn("the cost in continuous time is unknown: the dynamics do not settle as the steps shrink; lower time.dt")
	}
	return err
}
