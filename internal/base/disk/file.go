package disk

import (
	"bufio"
	"cmp"
	"errors"
	"io"
	"io/fs"
	"os"
)

// File is an open file whose operations have the Disk's deadline.
type File struct {
	disk  *Disk
	file  *os.File
	fault error
}

// Open opens a file for reading.
func (d *Disk) Open(path string) (*File, error) {
	file, err := do(d, "open", path, func() (*os.File, error) { return os.Open(path) })
	return &File{disk: d, file: file}, err
}

// Read implements io.Reader.
func (f *File) Read(data []byte) (int, error) {
	return f.read(func() (int, error) { return f.file.Read(data) })
}

// ReadAt implements io.ReaderAt.
func (f *File) ReadAt(data []byte, offset int64) (int, error) {
	return f.read(func() (int, error) { return f.file.ReadAt(data, offset) })
}

func (f *File) read(operation func() (int, error)) (int, error) {
	n, err := do(f.disk, "read", f.file.Name(), operation)
	if f.fault == nil && errors.Is(err, ErrFault) {
		f.fault = Cause(err)
	}
	return n, err
}

// Finish closes a file that was parsed. If a read met a fault, that becomes the outcome,
// for a parser takes it for damage, or for another format.
func (f *File) Finish(outcome *error) {
	*outcome = cmp.Or(f.fault, *outcome)
	_ = f.Close()
}

// Write implements io.Writer.
func (f *File) Write(data []byte) (int, error) {
	return do(f.disk, "write", f.file.Name(), func() (int, error) { return f.file.Write(data) })
}

// OpenShared opens a file that is there, for one of its several writers.
func (d *Disk) OpenShared(path string) (*File, error) {
	file, err := do(d, "open", path, func() (*os.File, error) { return os.OpenFile(path, os.O_WRONLY, 0) })
	if err != nil {
		return nil, err
	}
	return &File{disk: d, file: file}, nil
}

// WriteAt implements io.WriterAt.
func (f *File) WriteAt(data []byte, offset int64) (int, error) {
	return do(f.disk, "write", f.file.Name(), func() (int, error) { return f.file.WriteAt(data, offset) })
}

// Sync waits for the disk.
func (f *File) Sync() error { return f.disk.act("sync", f.file.Name(), f.file.Sync) }

// Stat describes the file.
func (f *File) Stat() (fs.FileInfo, error) { return f.disk.stat(f.file.Name(), f.file.Stat) }

// Close closes the file.
func (f *File) Close() error { return f.disk.act("close", f.file.Name(), f.file.Close) }

// Create writes a new file through to the disk.
func (d *Disk) Create(path string, write func(io.Writer) error) error {
	created, err := do(d, "create", path, func() (*os.File, error) { return os.Create(path) })
	if err != nil {
		return err
	}
	file := &File{disk: d, file: created}
	out := bufio.NewWriterSize(file, 1<<16) // larger writes go straight through
	err = write(out)
	if err == nil {
		err = out.Flush()
	}
	if err == nil {
		err = file.Sync()
	}
	return cmp.Or(err, file.Close())
}
