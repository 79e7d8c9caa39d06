package main

import (
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/drover-hpc/drover/examples"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/scripts"
)

func exampleNames() (names []string) {
	entries, _ := examples.Files.ReadDir(".")
	for _, entry := range entries {
		names = append(names, strings.TrimSuffix(entry.Name(), ".toml"))
	}
	return names
}

func exampleText(name string) (string, error) {
	text, err := examples.Files.ReadFile(name + ".toml")
	if err != nil {
		return "", usererr.Input(fmt.Errorf("no example is named %s; there are: %s", usererr.Quote(name), strings.Join(exampleNames(), ", ")))
	}
	return string(text), nil
}

func exampleCommand() *cobra.Command {
	return &cobra.Command{
		Use:       "example [NAME]",
		Short:     "List the built-in problems and job scripts, or print one",
		Args:      cobra.MaximumNArgs(1),
		ValidArgs: exampleNames(),
		RunE: func(_ *cobra.Command, args []string) error {
			jobs, _ := fs.Glob(scripts.Jobs, "*")
			if len(args) == 1 && slices.Contains(jobs, args[0]) {
				text, _ := scripts.Jobs.ReadFile(args[0])
				_, err := os.Stdout.Write(text)
				return err
			}
			if len(args) == 1 {
				text, err := exampleText(strings.TrimSuffix(args[0], ".toml"))
				if err == nil {
					_, err = fmt.Print(text)
				}
				return err
			}
			var rows [][]string
			for _, name := range exampleNames() {
				text, _ := exampleText(name)
				description, _, _ := strings.Cut(strings.TrimPrefix(text, "# "), "\n")
				rows = append(rows, []string{name, description})
			}
			for _, name := range jobs {
				text, _ := scripts.Jobs.ReadFile(name)
				rows = append(rows, []string{name, strings.TrimPrefix(strings.Split(string(text), "\n")[1], "# ")})
			}
			return printTable(rows)
		},
	}
}
