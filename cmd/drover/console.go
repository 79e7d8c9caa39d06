package main

import (
	"errors"
	"fmt"
	"math"
	"os"
	"strings"
	"sync"
	"text/tabwriter"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/cluster/link"
)

const (
	barPeriod  = 100 * time.Millisecond
	linePeriod = 5 * time.Second
)

// console is standard error: logs, and progress as a bar or as lines.
type console struct {
	hclog.Logger
	level       string
	json, quiet bool
	// echoes says that this process need not repeat a verdict that the coordinator prints.
	echoes func(verdict error) bool

	mutex         sync.Mutex
	terminal, bar bool
	shown, swept  time.Time
	line          string // the bar of the last iteration
	firstResidual float64
	fraction      float64
	hasStepped    bool
}

func (c *console) addFlags(root *cobra.Command) {
	flags := root.PersistentFlags()
	flags.StringVar(&c.level, "log-level", "info", "debug, info, warn, error or off")
	flags.BoolVar(&c.json, "log-json", false, "write logs as JSON lines")
	flags.BoolVarP(&c.quiet, "quiet", "q", false, "show only warnings, errors and the result")
}

func (c *console) open() error {
	level := hclog.LevelFromString(c.level)
	if level == hclog.NoLevel {
		return fmt.Errorf("--log-level must be debug, info, warn, error or off, not %q", c.level)
	}
	if c.quiet {
		level = max(level, hclog.Warn)
	}
	c.terminal = term.IsTerminal(int(os.Stderr.Fd())) && !c.json && os.Getenv("TERM") != "dumb"
	c.Logger = hclog.New(&hclog.LoggerOptions{Level: level, JSONFormat: c.json, Output: c, DisableTime: c.terminal})
	return nil
}

// Write puts a log line in place of the bar.
func (c *console) Write(line []byte) (int, error) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.bar {
		fmt.Fprint(os.Stderr, "\r\x1b[K")
		c.bar = false
	}
	return os.Stderr.Write(line)
}

func (c *console) clearBar() { _, _ = c.Write(nil) }

func (c *console) fail(err error) {
	switch {
	case errors.As(err, new(link.Verdict)) && c.echoes != nil && c.echoes(err):
	case c.json && c.Logger != nil && c.IsError():
		c.Error(usererr.ForCommand(err))
	default:
		fmt.Fprintln(c, "drover:", usererr.ForCommand(err))
	}
}

func (c *console) progress(p coordinator.Progress) {
	if p.Steps > 0 {
		c.stepping(p)
		return
	}
	if p.Iteration == 0 || c.firstResidual == 0 {
		c.firstResidual = p.Residual
		c.fraction = 0
		// The first plans of later loops show only if they last.
		if !c.hasStepped {
			c.shown = time.Time{}
		}
	}
	// A solve ends at the tolerance or at the last iteration, whichever is nearer.
	c.fraction = max(c.fraction, float64(p.Iteration)/float64(max(1, p.MaxIterations)))
	if closed := math.Log(c.firstResidual/p.Residual) / math.Log(c.firstResidual/p.Tolerance); closed > c.fraction {
		c.fraction = min(closed, 1)
	}
	switch {
	case !c.IsInfo():
		return
	case c.terminal && time.Since(c.shown) >= barPeriod:
		c.drawBar(c.fraction, fmt.Sprintf("iteration %d  cost %.6g  residual %.1e", p.Iteration, p.Cost, p.Residual), p.Elapsed)
	case !c.terminal && (time.Since(c.shown) >= linePeriod || c.IsDebug()):
		c.Info("progress", "iteration", p.Iteration, "sweeps", p.Sweeps, "cost", rounded(p.Cost, 8), "residual", rounded(p.Residual, 3),
			"seconds", rounded(p.Elapsed.Seconds(), 4))
	default:
		return
	}
	c.shown = time.Now()
}

// stepping shows how far the closed loops, or the replicates of a simulation, have come.
func (c *console) stepping(p coordinator.Progress) {
	c.firstResidual = 0
	if !c.hasStepped {
		c.shown = time.Time{}
	}
	c.hasStepped = true
	place := fmt.Sprintf("step %d of %d", p.Step, p.Steps)
	if p.Loops > 1 {
		place = fmt.Sprintf("replicate %d of %d  %s", p.Loop, p.Loops, place)
	}
	switch {
	case !c.IsInfo():
		return
	case c.terminal && time.Since(c.shown) >= barPeriod:
		c.drawBar((float64(p.Loop-1)+float64(p.Step)/float64(p.Steps))/float64(p.Loops), place, p.Elapsed)
	case !c.terminal && (time.Since(c.shown) >= linePeriod || c.IsDebug()):
		c.Info("stepping", "step", p.Step, "steps", p.Steps, "loop", p.Loop, "loops", p.Loops, "sweeps", p.Sweeps, "seconds", rounded(p.Elapsed.Seconds(), 4))
	default:
		return
	}
	c.shown = time.Now()
}

// sweeping shows how far a long sweep has come.
func (c *console) sweeping(p coordinator.SweepProgress) {
	direction, share := "forward", 2*p.Share
	if p.Share >= 0.5 {
		direction, share = "adjoint", share-1
	}
	switch {
	case !c.IsInfo():
	case c.terminal:
		c.draw(fmt.Sprintf("%s  %s sweep %.1f%%  %v", c.line, direction, 100*share, p.Elapsed.Round(time.Second)))
	case time.Since(c.swept) >= linePeriod && p.Elapsed >= linePeriod/2 || c.IsDebug():
		c.Info("sweeping", "direction", direction, "percent", rounded(100*share, 3), "seconds", rounded(p.Elapsed.Seconds(), 3))
		c.swept = time.Now()
	}
}

func rounded(x float64, digits int) float64 {
	_, _ = fmt.Sscan(fmt.Sprintf("%.*g", digits, x), &x)
	return x
}

func (c *console) drawBar(fraction float64, place string, elapsed time.Duration) {
	const cells = 16
	filled := int(fraction * cells)
	c.line = fmt.Sprintf("[%s%s] %s", strings.Repeat("#", filled), strings.Repeat("-", cells-filled), place)
	c.draw(fmt.Sprintf("%s  %v", c.line, elapsed.Round(time.Second)))
}

func (c *console) draw(line string) {
	line = strings.TrimSpace(line)
	if width, _, err := term.GetSize(int(os.Stderr.Fd())); err == nil && width > 1 {
		line = line[:min(len(line), width-1)]
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	fmt.Fprint(os.Stderr, "\r", line, "\x1b[K")
	c.bar = true
}

// printTable writes aligned columns to standard output.
func printTable(rows [][]string) error {
	var text strings.Builder
	out := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		fmt.Fprintln(out, strings.Join(row, "\t"))
	}
	err := out.Flush()
	for line := range strings.Lines(text.String()) {
		if err == nil {
			_, err = fmt.Println(strings.TrimRight(line, " \n"))
		}
	}
	return err
}
