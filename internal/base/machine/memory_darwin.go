package machine

import "golang.org/x/sys/unix"

// available is all the memory that is installed, since macOS compresses and
// evicts so readily that what is free says little.
func available() uint64 {
	installed, _ := unix.SysctlUint64("hw.memsize")
	return installed
}
