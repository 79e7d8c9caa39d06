// Package disk is the file system as a job sees it: a thing that may fail or hang
// at any operation. All of a run's files go through it.
package disk

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/google/renameio/v2"

	"github.com/drover-hpc/drover/internal/base/option"
)

// DefaultTimeout leaves a busy file system time to flush gigabytes.
const DefaultTimeout = 10 * time.Minute

var (
	// ErrFault matches an error that says nothing of what is stored: unlike a
	// missing file or its end, it may be gone on the next try.
	ErrFault = errors.New("the file system failed")
	// ErrHung matches the fault of an operation that ran out of time.
	ErrHung = errors.New("the file system hangs")
)

// Disk gives each operation a deadline. Nil is a Disk with none.
type Disk struct {
	timeout time.Duration
	// hung fails all later operations, for the one that hangs may yet take effect.
	hung atomic.Pointer[fault]
}

// New returns a Disk whose operations may each take this long; 0 is for ever.
func New(timeout time.Duration) *Disk { return &Disk{timeout: timeout} }

// Timeout is that of each operation.
func (d *Disk) Timeout() time.Duration {
	if d == nil {
		return 0
	}
	return d.timeout
}

type fault struct {
	error
	hung bool
}

func (f fault) Unwrap() error { return f.error }

func (f fault) Is(target error) bool { return target == ErrFault || f.hung && target == ErrHung }

// Cause leaves out the operation and the path, for messages that name the file themselves.
func Cause(err error) error {
	f, isFault := errors.AsType[fault](err)
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathError.Err
	}
	if isFault {
		return fault{err, f.hung}
	}
	return err
}

type result interface {
	struct{} | int | bool | []byte | []fs.DirEntry | *os.File | stat
}

// do runs one operation. If it hangs, its goroutine and its buffers are left to it.
func do[T result](d *Disk, name, path string, operation func() (T, error)) (T, error) {
	type outcome struct {
		value T
		err   error
	}
	run := func() (o outcome) {
		o.err = intercepted(name, path, func() (err error) {
			o.value, err = operation()
			return err
		})
		if o.err != nil && !errors.Is(o.err, io.EOF) && !errors.Is(o.err, fs.ErrNotExist) {
			o.err = fault{error: o.err}
		}
		return o
	}
	if d == nil || d.timeout == 0 {
		o := run()
		return o.value, o.err
	}
	if d.hung.Load() == nil {
		done, deadline := make(chan outcome, 1), time.NewTimer(d.timeout)
		defer deadline.Stop()
		go func() { done <- run() }()
		select {
		case o := <-done:
			return o.value, o.err
		case <-deadline.C:
			cause := fmt.Errorf("the file system did not answer within the %w of %v", option.IOTimeout, d.timeout)
			d.hung.CompareAndSwap(nil, &fault{&fs.PathError{Op: name, Path: path, Err: cause}, true})
		}
	}
	return *new(T), *d.hung.Load()
}

func (d *Disk) act(name, path string, operation func() error) error {
	_, err := do(d, name, path, func() (struct{}, error) { return struct{}{}, operation() })
	return err
}

func absentIsFine(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

type stat struct{ fs.FileInfo }

// Stat follows symbolic links.
func (d *Disk) Stat(path string) (fs.FileInfo, error) {
	return d.stat(path, func() (fs.FileInfo, error) { return os.Stat(path) })
}

// Stamp tells whether two machines see the same regular file.
func (d *Disk) Stamp(path string) (string, error) {
	info, err := d.Stat(path)
	if err != nil {
		return "", err
	}
	if !info.Mode().IsRegular() {
		return "", fs.ErrInvalid
	}
	return fmt.Sprint(info.Size(), " ", info.ModTime().UnixNano()), nil
}

func (d *Disk) stat(path string, operation func() (fs.FileInfo, error)) (fs.FileInfo, error) {
	s, err := do(d, "stat", path, func() (stat, error) {
		info, err := operation()
		return stat{info}, err
	})
	return s.FileInfo, err
}

// List returns a directory's names in order; a missing one has none.
func (d *Disk) List(path string) (names []string, err error) {
	entries, err := do(d, "list", path, func() ([]fs.DirEntry, error) { return os.ReadDir(path) })
	if err != nil {
		return nil, absentIsFine(err)
	}
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names, nil
}

// ReadFile reads a small file.
func (d *Disk) ReadFile(path string) ([]byte, error) {
	return do(d, "read", path, func() ([]byte, error) { return os.ReadFile(path) })
}

// MakeDirectory makes it and its parents, as the umask says.
func (d *Disk) MakeDirectory(path string) error {
	return d.act("mkdir", path, func() error { return os.MkdirAll(path, 0o777) })
}

// Remove removes a file, if it is there.
func (d *Disk) Remove(path string) error {
	return absentIsFine(d.act("remove", path, func() error { return os.Remove(path) }))
}

// RemoveIfEmpty removes an empty directory, and never a link to one. A directory
// that stays does no harm, so it reports nothing.
func (d *Disk) RemoveIfEmpty(path string) {
	_ = d.act("rmdir", path, func() error { return syscall.Rmdir(path) })
}

// Rename moves a file or a directory.
func (d *Disk) Rename(from, to string) error {
	return d.act("rename", to, func() error { return os.Rename(from, to) })
}

// Sync makes a directory's entries last, on file systems that allow it.
func (d *Disk) Sync(directory string) {
	_ = d.act("sync", directory, func() error {
		file, err := os.Open(directory)
		if err != nil {
			return err
		}
		return errors.Join(file.Sync(), file.Close())
	})
}

// WriteFile replaces one file atomically.
func (d *Disk) WriteFile(path string, data []byte) error { return d.replace(path, data) }

// WriteSecret is WriteFile for its owner's eyes only.
func (d *Disk) WriteSecret(path string, data []byte) error {
	return d.replace(path, data, renameio.WithStaticPermissions(0o600))
}

func (d *Disk) replace(path string, data []byte, options ...renameio.Option) error {
	err := d.act("replace", path, func() error {
		return renameio.WriteFile(path, data, 0o666, append(options, renameio.WithTempDir(filepath.Dir(path)))...)
	})
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, Cause(err))
	}
	d.Sync(filepath.Dir(path))
	return nil
}
