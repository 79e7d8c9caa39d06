//go:build !linux

package machine

// Affinity lists the CPUs that this process may run on, or none if that is unknown.
func Affinity() []int { return nil }
