package problem

// Steer says how a closed loop plans.
type Steer struct {
	// Window is how far each plan looks ahead; 0 for the horizon.
	Window float64
	// Every is the number of steps that are applied from each plan.
	Every int
	// Iterations is the most for each plan but the first.
	Iterations int
}

func (s *Steer) keys() []key {
	window := number("steer.window", &s.Window, positive).checkedWhenRead()
	if s.Window == 0 {
		window = window.unset()
	}
	return []key{
		window,
		count("steer.every", &s.Every, 1, maxSteps).omitting("1"),
		count("steer.iterations", &s.Iterations, 1, 1_000_000_000).omitting("1"),
	}
}
