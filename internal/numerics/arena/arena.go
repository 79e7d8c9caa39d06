// Package arena holds the large arrays outside the Go heap. On the heap they
// would let garbage grow to their own size before the collector ran.
package arena

import (
	"fmt"
	"sync/atomic"
	"unsafe"

	"github.com/dustin/go-humanize"
	"golang.org/x/sys/unix"

	"github.com/drover-hpc/drover/internal/numerics/pool"
)

// Arena owns arrays until Free. The zero value is ready.
type Arena struct {
	mappings [][]byte
	err      error
}

// Floats returns n zeros, which take no memory until written. After a failure,
// which Err reports, it returns nil.
func (a *Arena) Floats(n int) []float64 { return Make[float64](a, n) }

// Make is Floats for other elements too.
func Make[T float64 | float32 | uint8](a *Arena, n int) []T {
	const small = 1 << 16
	size := n * int(unsafe.Sizeof(T(0)))
	if a.err != nil {
		return nil
	}
	if n < small {
		return make([]T, n)
	}
	mapping, err := unix.Mmap(-1, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		a.err = fmt.Errorf("cannot allocate %s: %w", humanize.Bytes(uint64(size)), err)
		return nil
	}
	preferHugePages(mapping)
	a.mappings = append(a.mappings, mapping)
	return unsafe.Slice((*T)(unsafe.Pointer(&mapping[0])), n)
}

// Err is the first allocation failure.
func (a *Arena) Err() error { return a.err }

// Release gives back the memory of one array, whose values are lost.
func Release[T float64 | float32 | uint8](a *Arena, array []T) {
	for _, mapping := range a.mappings {
		if unsafe.Pointer(&mapping[0]) == unsafe.Pointer(unsafe.SliceData(array)) {
			_ = unix.Madvise(mapping, unix.MADV_DONTNEED) // if this fails it only stays
		}
	}
}

// Free releases every array; using one afterwards is a fault.
func (a *Arena) Free() {
	for _, mapping := range a.mappings {
		_ = unix.Munmap(mapping) // fails only for an address that is not mapped
	}
	*a = Arena{}
}

// Claim makes the system back an array with memory, and leaves its values alone.
func Claim[T float64 | float32](array []T, threads *pool.Pool) {
	const page, portion = 4096, 4 << 20
	words := unsafe.Slice((*uint32)(unsafe.Pointer(unsafe.SliceData(array))), len(array)*int(unsafe.Sizeof(T(0)))/4)
	threads.Run((4*len(words)+portion-1)/portion, func(_, item int) {
		for at := item * portion / 4; at < min(len(words), (item+1)*portion/4); at += page / 4 {
			atomic.AddUint32(&words[at], 0) // a write that no compiler drops
		}
	})
}
