// Package scripts builds the job scripts of this directory into a program.
package scripts

import "embed"

// Jobs holds NAME.sbatch for each. The second line of each describes it.
//
//go:embed *.sbatch
var Jobs embed.FS
