package main

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/drover-hpc/drover/coordinator"
	"github.com/drover-hpc/drover/internal/input/control"
	"github.com/drover-hpc/drover/internal/input/invalid"
	"github.com/drover-hpc/drover/internal/output/report"
	"github.com/drover-hpc/drover/internal/output/rundir"
)

const sweepTable = "sweep.csv"

func sweepCommand(c *console) *cobra.Command {
	f, vary, cold := &runFlags{}, "", false
	command := &cobra.Command{
		Use:     "sweep PROBLEM.toml --vary table.key=A,B,C",
		Short:   "Solve for each value of a key, and compare",
		Example: "  drover sweep flock.toml --vary cost.beta=0,0.05,0.1,1",
		Args:    cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			ctx := untilSignal()
			f.defaultOut(args[0], "-sweep")
			key, values, err := parseVary(vary)
			if err != nil {
				return invalid.Input(fmt.Errorf("--vary %s: %w", vary, err))
			}
			cases := make([]coordinator.Case, len(values))
			for i, value := range values {
				// A warm start would hide what a solver setting does.
				cases[i] = coordinator.Case{Name: caseName(key, value, cases[:i]), Warm: !cold && !strings.HasPrefix(key, "solver.")}
				if cases[i].Problem, err = f.load(args[0], key+"="+value); err != nil {
					return err
				}
			}
			if coordinates, err := f.takeRole(ctx, c); !coordinates || err != nil {
				return err
			}
			results, err := coordinator.Sweep(ctx, cases, f.Options)
			if err != nil {
				return err
			}
			return f.presentSweep(c, key, values, results)
		},
	}
	f.addSolveFlags(command.Flags())
	command.Flags().Func("vary", "the key and its values, as `table.key=A,B,C`", func(text string) error {
		if vary != "" {
			return errors.New("a sweep varies one key")
		}
		vary = text
		return nil
	})
	command.Flags().BoolVar(&cold, "cold", false, "do not start each solve from the control of the one before")
	cobra.CheckErr(command.MarkFlagRequired("vary"))
	return command
}

// parseVary splits the values at commas outside brackets and quotes.
func parseVary(text string) (key string, values []string, err error) {
	key, list, found := strings.Cut(text, "=")
	depth, quoted, start := 0, false, 0
	for i, r := range list + "," {
		switch {
		case r == '"':
			quoted = !quoted
		case quoted:
		case r == '[' || r == '{':
			depth++
		case r == ']' || r == '}':
			depth--
		case r == ',' && depth == 0:
			values, start = append(values, strings.TrimSpace(list[start:i])), i+1
		}
	}
	if !found || start <= len(list) || slices.Contains(values, "") {
		return "", nil, errors.New("expected table.key=A,B,C, with no value empty and every bracket closed")
	}
	return strings.TrimSpace(key), values, nil
}

var unsafeInDirectory = regexp.MustCompile(`[^\pL\pN.=+-]+`)

// caseName is a directory name for a value that no earlier case has.
func caseName(key, value string, earlier []coordinator.Case) string {
	runes := []rune(unsafeInDirectory.ReplaceAllString(value, "_"))
	name := unsafeInDirectory.ReplaceAllString(key, "_") + "=" + string(runes[max(0, len(runes)-50):])
	if slices.ContainsFunc(earlier, func(c coordinator.Case) bool { return c.Name == name }) {
		name += fmt.Sprintf("#%d", len(earlier)+1)
	}
	return name
}

func (f *runFlags) presentSweep(c *console, key string, values []string, results []*coordinator.Result) error {
	c.clearBar()
	var directories []string
	for _, result := range results {
		warnIfUnconverged(c, result)
		if err := f.writeReport(result); err != nil {
			return err
		}
		directories = append(directories, result.Dir)
	}
	runs, err := report.LoadAll(directories)
	if err != nil {
		return err
	}
	shown, stored := report.Comparison(runs, false), report.Comparison(runs, true)
	for i, value := range append([]string{key}, values...) {
		shown[i][0], stored[i] = value, slices.Insert(stored[i], 0, value)
	}
	if err := errors.Join(printTable(shown), writeCSV(filepath.Join(f.Dir, sweepTable), stored)); err != nil || f.noReport {
		return err
	}
	c.Info("comparing the runs", "report", filepath.Join(f.Dir, rundir.ReportFile))
	return report.Write(f.Dir, runs, f.formats)
}

func writeCSV(path string, rows [][]string) error {
	for _, row := range rows {
		for i := range row {
			row[i] = control.AsText(row[i])
		}
	}
	var text bytes.Buffer
	if err := csv.NewWriter(&text).WriteAll(rows); err != nil {
		return err
	}
	return rundir.WriteFile(path, text.Bytes())
}

// sweepRuns returns the run directories of a sweep's directory, or nil for any other.
func sweepRuns(directory string) (runs []string) {
	text, _ := os.ReadFile(filepath.Join(directory, sweepTable))
	rows, _ := csv.NewReader(bytes.NewReader(text)).ReadAll()
	for _, row := range rows[min(1, len(rows)):] {
		if len(row) > 1 {
			runs = append(runs, filepath.Join(directory, filepath.Base(row[1])))
		}
	}
	return runs
}
