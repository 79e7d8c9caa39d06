package disk

import (
	"io"

	"golang.org/x/sys/unix"
)

// OverHoles reads as the file does, but makes up the zeros of a hole, for which the system would fill its cache.
// It moves the place that Read goes on from.
func (f *File) OverHoles() io.ReaderAt { return holeReader{f} }

type holeReader struct{ *File }

func (r holeReader) ReadAt(data []byte, offset int64) (int, error) {
	return r.read(func() (int, error) {
		// A file system that does not know its holes has data everywhere.
		next, err := r.file.Seek(offset, unix.SEEK_DATA)
		if err != nil || next < offset+int64(len(data)) {
			return r.file.ReadAt(data, offset)
		}
		clear(data)
		return len(data), nil
	})
}
