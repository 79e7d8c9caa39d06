package checkpoint

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"os"
	"path/filepath"

	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/partition"
)

// A shard file holds a record for each block of particles:
//
//	length of the body (uint32), checksum (uint32), body
//
// The body has, for each row, a bitmap of the values that are not zero, and then
// those values. All is little-endian. The checksum also covers the checkpoint's
// name and the block's first particle, so a record is valid in one place only.
const (
	recordHeader = 8
	bitmapBytes  = kernel.Block / 8
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Iterate is a process's part of y: Rows rows of Shard.Count values.
type Iterate struct {
	Values          []float64
	Rows, Particles int
	Shard           partition.Range
}

func (it Iterate) row(row, first int) []float64 {
	at := first - it.Shard.First
	return it.Values[row*it.Shard.Count:][at:min(at+kernel.Block, it.Shard.Count)]
}

func shardPath(directory string, writer int) string {
	return filepath.Join(directory, fmt.Sprintf("shard-%05d.bin", writer))
}

func checksum(directory string, first int, body []byte) uint32 {
	place := fmt.Appendf(nil, "%s/%d", filepath.Base(directory), first)
	return crc32.Update(crc32.Checksum(place, castagnoli), castagnoli, body)
}

// Save writes the iterate, through to the disk, as the file of one writer.
func (it Iterate) Save(directory string, writer int) (err error) {
	// Listing the parent makes NFS show a directory that another node just made.
	_, _ = os.ReadDir(filepath.Dir(directory))
	file, err := os.Create(shardPath(directory, writer))
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	out := bufio.NewWriterSize(file, 1<<20)
	var record []byte
	for first := it.Shard.First; first < it.Shard.End(); first += kernel.Block {
		record = append(record[:0], make([]byte, recordHeader)...)
		for row := range it.Rows {
			record = pack(record, it.row(row, first))
		}
		binary.LittleEndian.PutUint32(record, uint32(len(record)-recordHeader))
		binary.LittleEndian.PutUint32(record[4:], checksum(directory, first, record[recordHeader:]))
		if _, err := out.Write(record); err != nil {
			return err
		}
	}
	if err := out.Flush(); err != nil {
		return err
	}
	return file.Sync()
}

func pack(record []byte, values []float64) []byte {
	bitmap := len(record)
	record = append(record, make([]byte, bitmapBytes)...)
	for i, value := range values {
		if bits := math.Float64bits(value); bits != 0 {
			record[bitmap+i/8] |= 1 << (i % 8)
			record = binary.LittleEndian.AppendUint64(record, bits)
		}
	}
	return record
}

var errRecord = errors.New("a record does not match its checksum")

func unpack(values []float64, body []byte) ([]byte, error) {
	if len(body) < bitmapBytes {
		return nil, errRecord
	}
	bitmap, body := body[:bitmapBytes], body[bitmapBytes:]
	clear(values)
	for i := range values {
		if bitmap[i/8]>>(i%8)&1 == 0 {
			continue
		}
		if len(body) < 8 {
			return nil, errRecord
		}
		values[i], body = math.Float64frombits(binary.LittleEndian.Uint64(body)), body[8:]
	}
	return body, nil
}

// Load fills the iterate from the files of any number of writers.
func (it Iterate) Load(directory string, writers int) error {
	for writer := range writers {
		written := partition.Shard(it.Particles, writers, writer)
		if max(written.First, it.Shard.First) >= min(written.End(), it.Shard.End()) {
			continue
		}
		if err := it.loadFile(directory, writer, written); err != nil {
			if errors.Is(err, io.EOF) {
				err = errors.New("the file is cut short")
			}
			return fmt.Errorf("%s: %w", shardPath(directory, writer), err)
		}
	}
	return nil
}

func (it Iterate) loadFile(directory string, writer int, written partition.Range) error {
	file, err := os.Open(shardPath(directory, writer))
	if err != nil {
		return errors.Unwrap(err)
	}
	defer file.Close()
	var header [recordHeader]byte
	var body []byte
	for first, offset := written.First, int64(0); first < min(written.End(), it.Shard.End()); first += kernel.Block {
		if _, err := file.ReadAt(header[:], offset); err != nil {
			return err
		}
		length := int(binary.LittleEndian.Uint32(header[:]))
		if length > it.Rows*(bitmapBytes+8*kernel.Block) {
			return errRecord
		}
		offset += recordHeader + int64(length)
		if first < it.Shard.First {
			continue
		}
		body = append(body[:0], make([]byte, length)...)
		if _, err := file.ReadAt(body, offset-int64(length)); err != nil {
			return err
		}
		if checksum(directory, first, body) != binary.LittleEndian.Uint32(header[4:]) {
			return errRecord
		}
		for row, rest := 0, body; row < it.Rows; row++ {
			if rest, err = unpack(it.row(row, first), rest); err != nil {
				return err
			}
		}
	}
	return nil
}
