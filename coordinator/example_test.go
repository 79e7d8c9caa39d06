package coordinator_test

import (
	"context"
	"fmt"
	"log"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/problem"
)

func ExampleSolve() {
	p, err := problem.Load("../examples/micro.toml", "cost.beta=0.2")
	if err != nil {
		log.Fatal(err)
	}
	result, err := coordinator.Solve(context.Background(), p, coordinator.Options{})
	if err != nil {
		log.Fatal(err)
	}
	control, err := result.Control()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s at cost %.2f; %.0f%% of %d controls are zero\n", result.Status, result.Cost, 100*result.InactiveFraction, len(control))
	// Output: converged at cost 0.88; 98% of 1500 controls are zero
}
