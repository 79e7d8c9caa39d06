package chart

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"hash/crc32"
	"image"
)

// encodePNG takes an opaque picture. It stores each row as its difference from the one above. Package png tries
// five filters on every row, and takes several times as long.
func encodePNG(picture *image.RGBA) []byte {
	const depth, trueColour, filterUp, channels = 8, 2, 2, 3
	size := picture.Rect.Size()
	var packed bytes.Buffer
	packer, _ := zlib.NewWriterLevel(&packed, zlib.BestSpeed) // the level is valid, and a buffer takes everything
	above, line := make([]byte, 4*size.X), make([]byte, 1+channels*size.X)
	line[0] = filterUp
	for y := range size.Y {
		row := picture.Pix[y*picture.Stride:][:len(above)]
		for x := range size.X {
			pixel, over, out := row[4*x:][:channels], above[4*x:][:channels], line[1+channels*x:][:channels]
			out[0], out[1], out[2] = pixel[0]-over[0], pixel[1]-over[1], pixel[2]-over[2]
		}
		_, _ = packer.Write(line)
		above = row
	}
	_ = packer.Close()

	header := binary.BigEndian.AppendUint32(nil, uint32(size.X))
	header = binary.BigEndian.AppendUint32(header, uint32(size.Y))
	file := appendChunk([]byte("\x89PNG\r\n\x1a\n"), "IHDR", append(header, depth, trueColour, 0, 0, 0))
	file = appendChunk(file, "IDAT", packed.Bytes())
	return appendChunk(file, "IEND", nil)
}

func appendChunk(file []byte, kind string, data []byte) []byte {
	file = binary.BigEndian.AppendUint32(file, uint32(len(data)))
	start := len(file)
	file = append(append(file, kind...), data...)
	return binary.BigEndian.AppendUint32(file, crc32.ChecksumIEEE(file[start:]))
}
