package codec

import (
	"github.com/drover-hpc/drover/internal/numerics/fidelity"
	"github.com/drover-hpc/drover/internal/numerics/mesh"
	wire "github.com/drover-hpc/drover/proto"
)

// EncodeAudit puts on the wire how a summation did.
func EncodeAudit(readings []fidelity.Reading, c mesh.Coverage) *wire.Audited {
	audited := &wire.Audited{Spacing: c.Spacing, Nodes: int64(c.Nodes), Coarsening: c.Coarsening, Outgrown: c.Outgrown}
	for _, r := range readings {
		audited.Readings = append(audited.Readings, &wire.Audited_Reading{Time: r.Time, Error: r.Error, Force: r.Force, Spread: r.Spread, Drift: r.Drift})
	}
	return audited
}

// DecodeAudit is the inverse of EncodeAudit.
func DecodeAudit(a *wire.Audited) (readings []fidelity.Reading, c mesh.Coverage) {
	for _, r := range a.GetReadings() {
		readings = append(readings, fidelity.Reading{Time: r.GetTime(), Error: r.GetError(), Force: r.GetForce(), Spread: r.GetSpread(), Drift: r.GetDrift()})
	}
	return readings, mesh.Coverage{Spacing: a.GetSpacing(), Nodes: int(a.GetNodes()), Coarsening: a.GetCoarsening(), Outgrown: a.GetOutgrown()}
}
