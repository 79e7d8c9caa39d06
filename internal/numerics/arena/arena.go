// Package arena holds the large arrays outside the Go heap. On the heap they
// would let garbage grow to their own size before the collector ran.
package arena

import (
	"fmt"
	"unsafe"

	"github.com/dustin/go-humanize"
	"golang.org/x/sys/unix"
)

// Arena owns arrays until Free. The zero value is ready.
type Arena struct {
	mappings [][]byte
	err      error
}

// Floats returns n zeros, which take no memory until written. After a failure,
// which Err reports, it returns nil.
func (a *Arena) Floats(n int) []float64 {
	const small = 1 << 16
	if a.err != nil {
		return nil
	}
	if n < small {
		return make([]float64, n)
	}
	mapping, err := unix.Mmap(-1, 0, 8*n, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		a.err = fmt.Errorf("cannot allocate %s: %w", humanize.Bytes(uint64(8*n)), err)
		return nil
	}
	preferHugePages(mapping)
	a.mappings = append(a.mappings, mapping)
	return unsafe.Slice((*float64)(unsafe.Pointer(&mapping[0])), n)
}

// Err is the first allocation failure.
func (a *Arena) Err() error { return a.err }

// Free releases every array; using one afterwards is a fault.
func (a *Arena) Free() {
	for _, mapping := range a.mappings {
		_ = unix.Munmap(mapping) // fails only for an address that is not mapped
	}
	*a = Arena{}
}
