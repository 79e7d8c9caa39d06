package main

import (
	"context"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/drover-hpc/drover/coordinator"
)

// untilSignal returns a context that TERM, USR1 or INT cancels. Slurm may send
// several while the checkpoint is written, so only a second INT ends the process.
func untilSignal() context.Context {
	ctx, cancel := context.WithCancelCause(context.Background())
	signals := make(chan os.Signal, 4)
	signal.Notify(signals, syscall.SIGTERM, syscall.SIGUSR1, syscall.SIGINT)
	go func() {
		interrupts := 0
		for received := range signals {
			cancel(coordinator.ErrInterrupted)
			if received == syscall.SIGINT {
				interrupts++
			}
			if interrupts > 1 {
				os.Exit(exitFailure)
			}
		}
	}()
	return ctx
}

// stopWithInput turns the end of standard input into TERM.
func stopWithInput() {
	// Whoever read the log is then gone too, which must not cut the checkpoint short.
	signal.Ignore(syscall.SIGPIPE)
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin)
		_ = syscall.Kill(os.Getpid(), syscall.SIGTERM)
	}()
}
