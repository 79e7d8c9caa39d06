package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/format/npy"
	"github.com/drover-hpc/drover/internal/format/text"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/problem"
)

// This file serves a Controller on standard input and output, as docs/steering.md describes.

func controllerCommand(c *console) *cobra.Command {
	f := &runFlags{}
	command := &cobra.Command{
		Use:   "controller [PROBLEM.toml]",
		Short: "Answer each state on standard input with its control, for a flock of your own",
		Args:  cobra.MaximumNArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			p, err := f.loadOpen(args)
			if err != nil {
				return err
			}
			f.Logger = c.Logger
			return serve(p, f.Options)
		},
	}
	f.addProblemFlags(command.Flags())
	return command
}

// loadOpen is load for a controller, whose keys may all be settings.
func (f *runFlags) loadOpen(paths []string) (*problem.Problem, error) {
	settings, err := f.allSettings()
	if err != nil {
		return nil, err
	}
	if len(paths) == 0 {
		return problem.ParseOpen("controller", strings.NewReader(""), settings...)
	}
	if example, isExample := exampleInPlaceOf(paths[0]); isExample {
		return problem.ParseOpen(paths[0], strings.NewReader(example), settings...)
	}
	file, _, err := text.Open(nil, paths[0])
	if err != nil {
		return nil, usererr.Input(fmt.Errorf("%s: %w", paths[0], err))
	}
	defer file.Close()
	return problem.ParseOpen(paths[0], file, settings...)
}

// request is the line before a state.
type request struct {
	Particles     int  `json:"particles"`
	Dimension     int  `json:"dimension"`
	HasVelocities bool `json:"velocities"`
}

// reply is the line before a control, or in its place.
type reply struct {
	Status     string  `json:"status"`
	Error      string  `json:"error,omitempty"`
	Time       float64 `json:"time"`
	BudgetUsed float64 `json:"budget_used"`
	Cost       float64 `json:"cost"`
	Residual   float64 `json:"residual"`
	Sweeps     int     `json:"sweeps"`
	Seconds    float64 `json:"seconds"`
}

type flockState struct{ x, v [][]float64 }

var errCallerGone = errors.New("the caller has gone")

func serve(p *problem.Problem, options coordinator.Options) error {
	ctx, end := context.WithCancelCause(context.Background())
	defer end(nil)
	controller, err := coordinator.NewController(ctx, p, options)
	if err != nil {
		return err
	}
	defer controller.Close()
	states := make(chan flockState)
	// The input is read during a plan too, so that its end cuts a long one short.
	go func() { end(readStates(bufio.NewReader(os.Stdin), states)) }()
	go func() { end(awaitOrphaning()) }()
	out := bufio.NewWriter(os.Stdout)
	for err = send(out, reply{Status: "ready"}, nil); err == nil; {
		select {
		case state := <-states:
			err = answer(out, controller, state)
		case <-ctx.Done():
			err = context.Cause(ctx)
		}
	}
	if errors.Is(context.Cause(ctx), errCallerGone) {
		return nil
	}
	return err
}

// awaitOrphaning is for a caller that dies while a fork of it still holds the pipe.
func awaitOrphaning() error {
	for parent := os.Getppid(); os.Getppid() == parent; {
		time.Sleep(time.Second)
	}
	return errCallerGone
}

func readStates(in *bufio.Reader, states chan<- flockState) error {
	const mostParticles = 1_000_000_000
	for {
		line, err := in.ReadSlice('\n')
		if errors.Is(err, io.EOF) {
			return errCallerGone
		}
		var r request
		if err != nil || json.Unmarshal(line, &r) != nil || r.Particles < 1 || r.Particles > mostParticles || r.Dimension < 1 || r.Dimension > 3 {
			return usererr.Input(fmt.Errorf(`standard input: expected a line such as {"particles": 100, "dimension": 2, "velocities": true}, not %s`, usererr.Quote(string(line))))
		}
		var state flockState
		state.x, err = readRows(in, r)
		if err == nil && r.HasVelocities {
			state.v, err = readRows(in, r)
		}
		if err != nil {
			return errCallerGone
		}
		states <- state
	}
}

func readRows(in io.Reader, r request) ([][]float64, error) {
	values := make([]float64, r.Particles*r.Dimension)
	err := npy.Fill(values, func(data []byte) error {
		_, err := io.ReadFull(in, data)
		return err
	})
	return slices.AppendSeq(make([][]float64, 0, r.Particles), slices.Chunk(values, r.Dimension)), err
}

// answer returns an error only if the controller cannot go on.
func answer(out *bufio.Writer, controller *coordinator.Controller, state flockState) error {
	u, err := controller.Step(state.x, state.v)
	now := controller.State()
	r := reply{"control", "", now.Time, now.BudgetUsed, now.Cost, now.Residual, now.Sweeps, now.Planning.Seconds()}
	switch {
	case err == nil:
		return send(out, r, u)
	case errors.Is(err, usererr.Err):
		r.Status = "refused"
	case errors.Is(err, method.ErrDiverged):
		r.Status = "failed"
	default:
		return err
	}
	r.Error = usererr.ForCommand(err)
	return send(out, r, nil)
}

func send(out *bufio.Writer, r reply, rows [][]float64) error {
	if err := json.NewEncoder(out).Encode(r); err != nil {
		return err
	}
	for _, row := range rows {
		_, _ = out.Write(npy.Bytes(row)) // Flush reports it
	}
	return out.Flush()
}
