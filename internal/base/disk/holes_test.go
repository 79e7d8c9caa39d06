package disk_test

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
)

func TestHolesReadAsZeros(t *testing.T) {
	want, path := make([]byte, 1<<20), filepath.Join(t.TempDir(), "file")
	out, err := os.Create(path)
	flocktest.Must(t, err)
	flocktest.Must(t, out.Truncate(int64(len(want))))
	for _, at := range []int{0, 1<<18 - 2, 1 << 19} {
		copy(want[at:], "wren")
		_, err = out.WriteAt([]byte("wren"), int64(at))
		flocktest.Must(t, err)
	}
	flocktest.Must(t, out.Close())
	file, err := disk.New(0).Open(path)
	flocktest.Must(t, err)
	defer file.Close()
	var got bytes.Buffer
	_, err = io.CopyBuffer(struct{ io.Writer }{&got}, io.NewSectionReader(file.OverHoles(), 0, 2<<20), make([]byte, 5000))
	if err != nil || !bytes.Equal(got.Bytes(), want) {
		t.Errorf("read %d bytes, which differ: %v", got.Len(), err)
	}
}
