// Package version says which Drover this is.
package version

import "runtime/debug"

// Protocol changes whenever two builds could not work in one job.
const Protocol = 10

// released is set by scripts/release.sh.
var released string

// String is that, or else the module's version, with the commit if the build recorded it.
func String() string {
	if released != "" {
		return released
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Path == "github.com/drover-hpc/drover" &&
		info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}
