package usererr

import (
	"errors"
	"regexp"
	"strings"
)

// Messages are written for the command line. The Go API rewords them, and the command undoes that.

var (
	flag   = regexp.MustCompile(`(^| )--[a-z-]+`)
	fields = map[string]string{
		"--out": "Options.Dir", "--force": "Options.Force", "--resume": "Options.Resume", "--checkpoint-every": "Options.CheckpointEvery",
		"--workers": "Options.Workers", "--threads": "Options.Threads", "--timeout": "Options.Timeout", "--join-timeout": "Options.JoinTimeout",
		"--io-timeout": "Options.IOTimeout", "--projection": "Options.Projection", "--exchange": "Options.Exchange", "--kernel": "Options.Kernel",
		"--control-format": "Options.ControlFormat", "--trajectory-every": "Options.TrajectoryEvery", "--snapshots": "Options.Snapshots",
		"--continuous-cost": "Options.ContinuousCost", "--verify": "Options.Verify", "--interface": "Cluster.Interface", "--advertise": "Cluster.Advertise", "--set": "the override",
	}
)

type reworded struct{ error }

func (e reworded) Unwrap() error { return e.error }

func (e reworded) Error() string {
	return flag.ReplaceAllStringFunc(strings.ReplaceAll(e.error.Error(), "run the same command", "make the same call"), func(found string) string {
		if field := fields[strings.TrimSpace(found)]; field != "" {
			return found[:strings.IndexByte(found, '-')] + field
		}
		return found
	})
}

// InFields makes an error name the fields of the Go API.
func InFields(err error) error {
	if err == nil {
		return nil
	}
	return reworded{err}
}

// InFlags is the text that an error had before that.
func InFlags(err error) string {
	if e, found := errors.AsType[reworded](err); found {
		return strings.Replace(err.Error(), e.Error(), InFlags(e.error), 1)
	}
	return err.Error()
}
