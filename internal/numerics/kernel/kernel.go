// Package kernel holds the inner loops: pair sums between a block of particles
// and their partners, and the stencils of the mesh. Each has a portable
// version, and vector versions that are picked at run time.
package kernel

import (
	"fmt"
	"slices"
	"strings"
	"unsafe"

	"github.com/drover-hpc/drover/internal/base/block"
)

//go:generate go run -C generate . -out ../vector_amd64.s -stubs ../vector_amd64.go -pkg kernel

// Block is the length of a row: one quantity of up to Block particles.
const Block = block.Size

// Set names an instruction set.
type Set string

// The instruction sets.
const (
	AVX512  Set = "avx512"
	AVX2    Set = "avx2"
	NEON    Set = "neon"
	Generic Set = "generic"
)

// Available lists the sets that this processor runs, fastest first.
func Available() []Set { return append(vectorSets(), Generic) }

// Choose resolves a set's name, or "auto", among the available ones.
func Choose(name string, available []Set) (Set, error) {
	if name == "auto" || name == "" {
		return available[0], nil
	}
	if slices.Contains(available, Set(name)) {
		return Set(name), nil
	}
	names := make([]string, len(available))
	for i, set := range available {
		names[i] = string(set)
	}
	return "", fmt.Errorf("kernel %q is not available on this processor; choose auto or one of: %s", name, strings.Join(names, ", "))
}

// Row returns row r of a block's rows.
func Row(rows []float64, r int) *[Block]float64 { return (*[Block]float64)(rows[r*Block:]) }

// Prefetch starts to bring a row from memory, so that other work hides the wait.
func Prefetch(row []float64) {
	if len(row) > 0 {
		prefetch((*byte)(unsafe.Pointer(&row[0])), len(row))
	}
}

// PrefetchSingles is Prefetch for single precision.
func PrefetchSingles(row []float32) {
	if len(row) > 1 {
		prefetch((*byte)(unsafe.Pointer(&row[0])), len(row)/2)
	}
}

// PrefetchBytes is the same for those.
func PrefetchBytes(row []uint8) {
	if len(row) >= 8 {
		prefetch(&row[0], len(row)/8)
	}
}

var zeros [Block]float64

// Zeros returns up to Block of them, which must not be written.
func Zeros(n int) []float64 { return zeros[:n] }

// IsZero reports whether up to Block values have no bit set.
func IsZero(row []float64) bool {
	text := func(row []float64) string {
		return unsafe.String((*byte)(unsafe.Pointer(unsafe.SliceData(row))), 8*len(row))
	}
	return text(row) == text(Zeros(len(row)))
}
