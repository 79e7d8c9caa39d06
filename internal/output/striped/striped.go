// Package striped lets all workers write one file. Clients of NFS and Lustre must not share a
// page, so the bytes first go to whoever has their aligned stripe of the file.
package striped

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/numerics/collective"
)

// StripeSize is a multiple of any page, and of those that Lustre usually has.
const StripeSize = 4 << 20

// Writer is one rank's end. All ranks must make one, and Close it.
type Writer struct {
	Group *collective.Group
	// File, which may be nil, must be empty. Long runs of zeros are left as holes.
	File *disk.File
	Size int64
	// Hashed asks for the XXH64 of all that follows the Header's bytes.
	Hashed bool
	Header int
	// Hashing is the time that this rank spent on that, while the others waited.
	Hashing time.Duration

	start   int64 // of the window in hand, which has a stripe for each place
	stripe  []byte
	filled  bool
	parcels []uint64
	hash    *xxhash.Digest
	sample  []uint64 // the offset and the value of a byte that this rank wrote
}

// Add takes this rank's bytes at an offset, which must not fall back.
func (w *Writer) Add(offset int64, data []byte) error {
	for len(data) > 0 {
		place, within := (offset-w.start)/StripeSize, offset%StripeSize
		if place >= int64(w.Group.Places()) {
			if err := w.flush(); err != nil {
				return err
			}
			continue
		}
		piece := data[:min(int64(len(data)), StripeSize-within)]
		if int(place) == w.Group.Place() {
			copy(w.own()[within:], piece)
			w.filled = true
		} else {
			w.parcels = appendWords(append(w.parcels, uint64(place), uint64(2+(len(piece)+7)/8), uint64(within), uint64(len(piece))), piece)
		}
		offset, data = offset+int64(len(piece)), data[len(piece):]
	}
	return nil
}

func appendWords(words []uint64, data []byte) []uint64 {
	for ; len(data) >= 8; data = data[8:] {
		words = append(words, binary.LittleEndian.Uint64(data))
	}
	if len(data) > 0 {
		words = append(words, binary.LittleEndian.Uint64(append(bytes.Clone(data), make([]byte, 8)...)))
	}
	return words
}

func bytesOf(words []uint64, length int) []byte {
	data := make([]byte, 0, 8*len(words))
	for _, word := range words {
		data = binary.LittleEndian.AppendUint64(data, word)
	}
	return data[:length]
}

func (w *Writer) offset() int64 { return w.start + int64(w.Group.Place())*StripeSize }

// own is this rank's stripe of the window.
func (w *Writer) own() []byte {
	if w.stripe == nil {
		w.stripe = make([]byte, min(StripeSize, w.Size))
	}
	return w.stripe[:min(StripeSize, w.Size-w.offset())]
}

func (w *Writer) flush() error {
	parcels, err := w.Group.Route(w.parcels)
	for ; len(parcels) > 0 && err == nil; parcels, w.filled = parcels[2+parcels[1]:], true {
		copy(w.own()[parcels[2]:], bytesOf(parcels[4:2+parcels[1]], int(parcels[3])))
	}
	places := int(min(int64(w.Group.Places()), (w.Size-w.start+StripeSize-1)/StripeSize))
	if w.hash == nil {
		w.hash = xxhash.New()
	}
	state, _ := w.hash.MarshalBinary()
	words := appendWords(nil, state)
	if err == nil && w.Hashed {
		err = w.Group.Relay(places, words, func(words []uint64) error { return w.hashOwn(words, len(state)) })
	} else if err == nil {
		_, err = w.Group.AllGather(nil) // so that no rank runs far ahead
	}
	err = cmp.Or(err, w.hash.UnmarshalBinary(bytesOf(words, len(state))))
	if place := w.Group.Place(); err == nil && w.File != nil && place >= 0 && place < places && (w.filled || w.offset()+StripeSize >= w.Size) {
		err = w.writeOwn()
		w.takeSample()
	}
	if w.filled {
		clear(w.stripe)
	}
	w.start += int64(w.Group.Places()) * StripeSize
	w.filled = false
	w.parcels = w.parcels[:0]
	return err
}

// A hole is of whole pages, and long enough to be worth another write.
const page, leastHole = 4 << 10, 64 << 10

// writeOwn writes the stripe in hand around its holes. The file's last page is always written, which sets the size.
func (w *Writer) writeOwn() error {
	stripe := w.own()
	var runs [][2]int
	for from := 0; from < len(stripe); from += page {
		to := min(from+page, len(stripe))
		switch last := len(runs) - 1; {
		case bytes.Count(stripe[from:to], []byte{0}) == to-from && w.offset()+int64(to) < w.Size:
		case last >= 0 && from-runs[last][1] < leastHole:
			runs[last][1] = to
		default:
			runs = append(runs, [2]int{from, to})
		}
	}
	for _, run := range runs {
		if _, err := w.File.WriteAt(stripe[run[0]:run[1]], w.offset()+int64(run[0])); err != nil {
			return err
		}
	}
	return nil
}

// takeSample notes a byte of the stripe in hand that a hole would not have.
func (w *Writer) takeSample() {
	if at := slices.IndexFunc(w.own(), func(b byte) bool { return b != 0 }); at >= 0 {
		w.sample = []uint64{uint64(w.offset()) + uint64(at), uint64(w.own()[at])}
	}
}

// Samples follows Close, on all ranks. It has, by offset, a byte other than 0 from each that wrote one.
func (w *Writer) Samples() (map[int64]uint32, error) {
	words, err := w.Group.AllGather(w.sample)
	samples := map[int64]uint32{}
	for ; len(words) >= 2; words = words[2:] {
		samples[int64(words[0])] = uint32(words[1])
	}
	return samples, err
}

func (w *Writer) hashOwn(state []uint64, length int) error {
	defer func(start time.Time) { w.Hashing += time.Since(start) }(time.Now())
	if err := w.hash.UnmarshalBinary(bytesOf(state, length)); err != nil {
		return err
	}
	_, _ = w.hash.Write(w.own()[max(0, int64(w.Header)-w.offset()):])
	after, err := w.hash.MarshalBinary()
	appendWords(state[:0], after)
	return err
}

// Close writes the rest through to the disk, and returns the hash.
func (w *Writer) Close() (digest string, err error) {
	for err == nil && w.start < w.Size {
		err = w.flush()
	}
	if err == nil && w.File != nil {
		err = w.File.Sync()
	}
	if err != nil {
		return "", err
	}
	return fmt.Sprintf("%016x", w.hash.Sum64()), nil
}
