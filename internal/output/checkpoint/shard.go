package checkpoint

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"math"
	"path/filepath"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/numerics/kernel"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/partition"
)

// A shard file holds a record for each block of particles:
//
//	length of the body (uint32), checksum (uint32), body
//
// The body has, for each array and row, a bitmap of the values that are not zero, and then
// those values. All is little-endian. The checksum also covers the checkpoint's
// name and the block's first particle, so a record is valid in one place only.
const (
	recordHeader = 8
	writeSize    = 1 << 20 // parallel file systems like large writes
	bitmapBytes  = kernel.Block / 8
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Part is a process's part of a method's arrays.
type Part struct {
	Disk   *disk.Disk
	Stored method.Stored
	Arrays []method.Array
	Size   method.Size
	Range  partition.Range
}

func shardPath(directory string, writer int) string {
	return filepath.Join(directory, fmt.Sprintf("shard-%05d.bin", writer))
}

// FindShards fails unless this process sees the file of every writer.
func FindShards(d *disk.Disk, directory string, writers int) error {
	for writer := range writers {
		_, err := d.Stat(shardPath(directory, writer))
		if errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("the coordinator does not see %s, which rank %d wrote; all ranks must share the run directory", shardPath(directory, writer), writer)
		} else if err != nil {
			return err
		}
	}
	return nil
}

func checksum(directory string, first int, body []byte) uint32 {
	place := fmt.Appendf(nil, "%s/%d", filepath.Base(directory), first)
	return crc32.Update(crc32.Checksum(place, castagnoli), castagnoli, body)
}

// Save writes the part, through to the disk, as the file of one writer.
func (p Part) Save(directory string, writer int) error {
	// Listing the parent makes NFS show a directory that another node just made.
	_, _ = p.Disk.List(filepath.Dir(directory))
	return p.Disk.Create(shardPath(directory, writer), func(out io.Writer) error {
		records, scratch := []byte(nil), make([]float64, kernel.Block)
		for first := p.Range.First; first < p.Range.End(); first += kernel.Block {
			start := len(records)
			records = append(records, make([]byte, recordHeader)...)
			for _, array := range p.Arrays {
				for row := range p.Size.Rows() {
					records = pack(records, p.Stored.Row(array, row, (first-p.Range.First)/kernel.Block, scratch))
				}
			}
			record := records[start:]
			binary.LittleEndian.PutUint32(record, uint32(len(record)-recordHeader))
			binary.LittleEndian.PutUint32(record[4:], checksum(directory, first, record[recordHeader:]))
			if len(records) >= writeSize {
				if _, err := out.Write(records); err != nil {
					return err
				}
				records = records[:0]
			}
		}
		_, err := out.Write(records)
		return err
	})
}

func pack(record []byte, values []float64) []byte {
	bitmap := len(record)
	record = append(record, make([]byte, bitmapBytes)...)
	if kernel.IsZero(values) {
		return record
	}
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

// Load fills the part from the files of any number of writers.
func (p Part) Load(directory string, writers int) error {
	for writer := range writers {
		written := partition.Shard(p.Size.Particles, writers, writer)
		if max(written.First, p.Range.First) >= min(written.End(), p.Range.End()) {
			continue
		}
		if err := p.loadFile(directory, writer, written); err != nil {
			return classify(shardPath(directory, writer), err)
		}
	}
	return nil
}

func (p Part) loadFile(directory string, writer int, written partition.Range) error {
	file, err := p.Disk.Open(shardPath(directory, writer))
	if err != nil {
		return err
	}
	defer file.Close()
	var header [recordHeader]byte
	var body []byte
	for first, offset := written.First, int64(0); first < min(written.End(), p.Range.End()); first += kernel.Block {
		if _, err := file.ReadAt(header[:], offset); err != nil {
			return err
		}
		length := int(binary.LittleEndian.Uint32(header[:]))
		if length > len(p.Arrays)*p.Size.Rows()*(bitmapBytes+8*kernel.Block) {
			return errRecord
		}
		offset += recordHeader + int64(length)
		if first < p.Range.First {
			continue
		}
		body = append(body[:0], make([]byte, length)...)
		if _, err := file.ReadAt(body, offset-int64(length)); err != nil {
			return err
		}
		if checksum(directory, first, body) != binary.LittleEndian.Uint32(header[4:]) {
			return errRecord
		}
		if err := p.loadBlock(first, body); err != nil {
			return err
		}
	}
	return nil
}

func (p Part) loadBlock(first int, body []byte) (err error) {
	values := make([]float64, min(kernel.Block, p.Range.End()-first))
	for _, array := range p.Arrays {
		for row := range p.Size.Rows() {
			body, err = unpack(values, body)
			if err != nil {
				return err
			}
			if err := p.Stored.SetRow(array, row, (first-p.Range.First)/kernel.Block, values); err != nil {
				return err
			}
		}
	}
	return nil
}
