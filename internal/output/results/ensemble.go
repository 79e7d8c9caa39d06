package results

import (
	"io"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/drover-hpc/drover/internal/rundir"
)

// Ensemble is what the replicates of the noise made of each way to steer. Checkpoints store it.
type Ensemble struct {
	Controlled   Outcomes `json:"controlled,omitzero"`
	Uncontrolled Outcomes `json:"uncontrolled,omitzero"`
	OpenLoop     Outcomes `json:"open_loop,omitzero"`
}

// Outcomes is those of one way, so far.
type Outcomes struct {
	Count int `json:"count"`
	// These go by replicate.
	Costs          []float64 `json:"costs"`
	FinalVariances []float64 `json:"final_variances"`
	Used           []float64 `json:"budget_used"`
	Curves         []Curve   `json:"curves"`
}

// Curve is a column of the timeline: in the first replicate, and as Welford's running sums over all.
type Curve struct {
	Name    string    `json:"name"`
	First   []float64 `json:"first"`
	Means   []float64 `json:"means"`
	Squares []float64 `json:"squares"`
}

// Add takes the timeline of one of its plan's replicates.
func (o *Outcomes) Add(replicate int, t Timeline) {
	columns, rows := t.curves(), t.Plan.Layout.Steps+1
	if o.Count == 0 {
		for _, list := range []*[]float64{&o.Costs, &o.FinalVariances, &o.Used} {
			*list = make([]float64, t.Plan.Replicates)
		}
		for _, c := range columns {
			o.Curves = append(o.Curves, Curve{c.name, make([]float64, rows), make([]float64, rows), make([]float64, rows)})
		}
	}
	o.Count++
	o.Costs[replicate] = t.Cost()
	o.FinalVariances[replicate] = t.FinalVariance()
	o.Used[replicate] = t.spending()
	for k, c := range columns {
		curve := &o.Curves[k]
		for step := range rows {
			value := c.at(t, step)
			offset := value - curve.Means[step]
			curve.Means[step] += offset / float64(o.Count)
			curve.Squares[step] = min(math.MaxFloat64, curve.Squares[step]+float64(offset*(value-curve.Means[step])))
			if replicate == 0 {
				curve.First[step] = value
			}
		}
	}
}

func (o *Outcomes) estimate() rundir.Estimate {
	mean, deviation := stat.MeanStdDev(o.Costs, nil)
	if !(deviation < math.MaxFloat64) {
		deviation = math.MaxFloat64
	}
	return rundir.Estimate{Mean: mean, StandardError: stat.StdErr(deviation, float64(o.Count))}
}

// Summarise needs all the replicates.
func (e *Ensemble) Summarise(s *rundir.Summary) {
	if e.OpenLoop.Count > 0 {
		s.Steering.OpenLoopCost = &e.OpenLoop.Costs[0]
	}
	if e.Controlled.Count <= 1 {
		return
	}
	s.Replicates = &rundir.Replicates{Count: e.Controlled.Count, Cost: e.Controlled.estimate(), UncontrolledCost: e.Uncontrolled.estimate()}
	if e.OpenLoop.Count > 0 {
		s.Replicates.OpenLoopCost = new(e.OpenLoop.estimate())
	}
}

// way is some Outcomes, and what the names of their columns begin with.
type way struct {
	prefix string
	*Outcomes
}

// ways leaves out one that was not tried.
func (e *Ensemble) ways() []way {
	all := []way{{"", &e.Controlled}, {rundir.UncontrolledPrefix, &e.Uncontrolled}, {rundir.OpenLoopPrefix, &e.OpenLoop}}
	return slices.DeleteFunc(all, func(w way) bool { return w.Count == 0 })
}

func (w *Writer) writeReplicates(out io.Writer) error {
	names := []string{"replicate"}
	for _, way := range w.Ensemble.ways() {
		names = append(names, way.prefix+"cost", way.prefix+"final_variance", way.prefix+"budget_used")
	}
	return rundir.WriteNumbers(out, names, w.Plan.Replicates, func(replicate int) []float64 {
		row := []float64{float64(replicate)}
		for _, way := range w.Ensemble.ways() {
			row = append(row, way.Costs[replicate], way.FinalVariances[replicate], way.Used[replicate])
		}
		return row
	})
}

func (w *Writer) writeBands(out io.Writer) error {
	names := []string{"step", "time"}
	for _, way := range w.Ensemble.ways() {
		for _, curve := range way.Curves {
			names = append(names, way.prefix+curve.Name+rundir.MeanSuffix, way.prefix+curve.Name+rundir.DeviationSuffix)
		}
	}
	return rundir.WriteNumbers(out, names, w.Plan.Layout.Steps+1, func(step int) []float64 {
		row := []float64{float64(step), w.Plan.Layout.Time(step)}
		for _, way := range w.Ensemble.ways() {
			for _, curve := range way.Curves {
				row = append(row, curve.Means[step], math.Sqrt(curve.Squares[step]/float64(way.Count-1)))
			}
		}
		return row
	})
}

// noiseColumns are what the timeline has besides, if the run has an Ensemble.
func (e *Ensemble) noiseColumns() (columns []column) {
	for _, way := range e.ways() {
		for _, curve := range way.Curves {
			if curve.Name == rundir.AccruedColumn || way.prefix == rundir.OpenLoopPrefix {
				columns = append(columns, listed(way.prefix+curve.Name, curve.First))
			}
		}
	}
	return columns
}
