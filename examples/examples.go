// Package examples builds the problem files of this directory into a program.
package examples

import "embed"

// Files holds NAME.toml for each example. The first line of each describes it.
//
//go:embed *.toml
var Files embed.FS
