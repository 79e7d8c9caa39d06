// Package option names the options of a run in errors: by its field to a Go program, and by its flag on the command line.
package option

import "github.com/drover-hpc/drover/internal/base/usererr"

// The options. Wrap one with %w wherever an error names it.
var (
	Dir             = named("Options.Dir", "--out")
	Force           = named("Options.Force", "--force")
	Resume          = named("Options.Resume", "--resume")
	CheckpointEvery = named("Options.CheckpointEvery", "--checkpoint-every")
	Workers         = named("Options.Workers", "--workers")
	Threads         = named("Options.Threads", "--threads")
	Timeout         = named("Options.Timeout", "--timeout")
	JoinTimeout     = named("Options.JoinTimeout", "--join-timeout")
	IOTimeout       = named("Options.IOTimeout", "--io-timeout")
	Projection      = named("Options.Projection", "--projection")
	Exchange        = named("Options.Exchange", "--exchange")
	Kernel          = named("Options.Kernel", "--kernel")
	ControlFormat   = named("Options.ControlFormat", "--control-format")
	TrajectoryEvery = named("Options.TrajectoryEvery", "--trajectory-every")
	Snapshots       = named("Options.Snapshots", "--snapshots")
	ContinuousCost  = named("Options.ContinuousCost", "--continuous-cost")
	Replicates      = named("Options.Replicates", "--replicates")
	Gradient        = named("Options.Gradient", "--gradient")
	Interface       = named("Cluster.Interface", "--interface")
	Advertise       = named("Cluster.Advertise", "--advertise")
	Override        = named("the override", "--set")
)

// Rerun is how advice tells a user to do the same again.
var Rerun = usererr.Phrase{InGo: "make the same call", InCommand: "run the same command"}

func named(field, flag string) usererr.Phrase { return usererr.Phrase{InGo: field, InCommand: flag} }
