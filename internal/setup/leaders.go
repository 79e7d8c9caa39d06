package setup

import (
	"errors"
	"fmt"
	"slices"

	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/input/initial"
	"github.com/drover-hpc/drover/internal/numerics/observe"
	"github.com/drover-hpc/drover/problem"
)

// findLeaders looks up those that control.particles names.
func (p *Plan) findLeaders() error {
	c, places := p.Problem.Control, map[string]int{}
	if len(c.IDs) > 0 && p.Layout.IDs == nil {
		return errors.New("control.particles has ids as text, but the flock's file has no id column; set initial.id, or give indices from 0")
	}
	for i := 0; i < len(p.Layout.IDs) && len(c.IDs) > 0; i++ {
		places[p.Layout.IDs[i]] = i
	}
	listed := slices.Clone(c.Particles)
	for _, id := range c.IDs {
		i, found := places[id]
		if !found {
			return fmt.Errorf("control.particles: the flock has no id %s; its first is %s", usererr.Quote(id), usererr.Quote(p.Layout.IDs[0]))
		}
		listed = append(listed, i)
	}
	slices.Sort(listed)
	if len(listed) > 0 && listed[len(listed)-1] >= p.Layout.Particles {
		return fmt.Errorf("control.particles has %d, but indices run from 0 to %d; write an id in quotes", listed[len(listed)-1], p.Layout.Particles-1)
	}
	p.listed = slices.Compact(listed)
	return nil
}

func (p *Plan) warnOfNoLeaders() {
	c := p.Problem.Control
	switch {
	case !c.HasLeaders() && (c.Particles != nil || c.IDs != nil || c.Clusters != nil):
		p.warn("the list of leaders is empty, which is taken for no list, so every particle may be pushed; see control.particles")
	case len(c.Clusters) > 0 && len(p.listed) == 0 && !p.hasLeader():
		p.warn("there are no leaders, so nothing can be pushed: no particle falls to the clusters of control.clusters; raise their weight, or initial.particles")
	}
}

func (p *Plan) hasLeader() bool {
	isLeader := Leaders(p.Stepped()).Has
	for particle := range p.Layout.Particles {
		if isLeader(particle) {
			return true
		}
	}
	return false
}

// Leaders says who may be pushed.
func Leaders(p *problem.Problem) observe.Leaders {
	if !p.Control.HasLeaders() {
		return observe.Leaders{}
	}
	c, clusterOf := p.Control, initial.ClusterOf(p.Initial.Clusters)
	return observe.Leaders{Listed: c.Particles, Has: func(particle int) bool {
		_, found := slices.BinarySearch(c.Particles, particle)
		return found || len(c.Clusters) > 0 && slices.Contains(c.Clusters, clusterOf(particle)+1)
	}}
}

// LeaderCount is their number, or 0 if all may be pushed.
func (p *Plan) LeaderCount() (count int) {
	isLeader := Leaders(p.Stepped()).Has
	for i := 0; i < p.Layout.Particles && isLeader != nil; i++ {
		if isLeader(i) {
			count++
		}
	}
	return count
}
