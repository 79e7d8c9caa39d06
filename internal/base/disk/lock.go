package disk

import (
	"errors"
	"io/fs"
	"os"
	"syscall"

	"github.com/gofrs/flock"
)

var (
	// ErrLocked reports a lock that another holds.
	ErrLocked = errors.New("locked")
	// ErrNoLocks reports a file system that has none.
	ErrNoLocks = errors.New("this file system has no locks")
)

// errKernelUnsupported is Linux's internal ENOTSUPP, which Cray's DVS lets out.
const errKernelUnsupported = syscall.Errno(524)

// Lock takes a lock that the system releases when the process ends, however it
// ends. unlock may be called even after an error.
func (d *Disk) Lock(path string) (unlock func(), err error) {
	lock := flock.New(path, flock.SetFlag(os.O_CREATE|os.O_RDWR), flock.SetPermissions(fs.FileMode(0o666)))
	locked, err := do(d, "lock", path, lock.TryLock)
	switch {
	case errors.Is(err, ErrHung):
		return func() {}, err
	case errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.ENOLCK) || errors.Is(err, errKernelUnsupported):
		err = ErrNoLocks
	case err == nil && !locked:
		err = ErrLocked
	}
	return func() {
		if d == nil || d.hung.Load() == nil {
			_ = lock.Unlock()
		}
	}, err
}
