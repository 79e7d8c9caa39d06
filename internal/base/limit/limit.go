// Package limit holds the limits that more than one reader must keep.
package limit

// Steps is the most time steps that a problem or a stored control may have.
const Steps = 100_000

// CoarsestAccuracy is the most that interaction.accuracy may be.
const CoarsestAccuracy = 0.01
