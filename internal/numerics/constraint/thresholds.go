package constraint

// Thresholds is one for each step: the larger of the common one, and the step's own. Checkpoints store it.
type Thresholds struct {
	Common float64 `json:"threshold"`
	// Own is nil without a limit on the rate.
	Own []float64 `json:"own_thresholds,omitempty"`
}

// At is that of a step.
func (t Thresholds) At(step int) float64 {
	if step >= len(t.Own) {
		return t.Common
	}
	return max(t.Common, t.Own[step])
}

// IsOwn reports whether a step's own is the larger, so that the step spends all that the rate allows.
func (t Thresholds) IsOwn(step int) bool { return t.At(step) > t.Common }

// Times returns them all multiplied by a factor.
func (t Thresholds) Times(factor float64) Thresholds {
	scaled := Thresholds{Common: factor * t.Common}
	for _, own := range t.Own {
		scaled.Own = append(scaled.Own, factor*own)
	}
	return scaled
}
