// Package text reads text as people save it: gzipped or not, in any Unicode
// form or a legacy code page, with any line ending.
package text

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/drover-hpc/drover/internal/base/disk"
)

// Limits on what is read.
const (
	MaxLine     = 1 << 20
	MaxUnpacked = 64 << 30
	// Tables of numbers pack to no less than a few hundredths.
	maxPackingRatio = 200
)

// Open opens a user's file, with errors that leave naming it to the caller.
func Open(d *disk.Disk, path string) (file *disk.File, size int64, err error) {
	info, err := d.Stat(path)
	if err == nil && info.IsDir() {
		return nil, 0, errors.New("is a directory, not a file")
	}
	if err == nil {
		size = info.Size()
		file, err = d.Open(path)
	}
	return file, size, disk.Cause(err)
}

// Lines yields UTF-8 lines without their endings.
type Lines struct {
	Number int // of the last line returned, from 1
	// Encoding is that of the lines so far by Python's name for it, or "" for UTF-8.
	Encoding string

	scanner *bufio.Scanner
}

// NewLines detects the packing and the encoding of r. codePage names the
// encoding of a file without a byte-order mark; by default it is UTF-8, and
// Windows-1252 for lines that are not.
func NewLines(r io.Reader, codePage string) (*Lines, error) {
	packed := &counter{reader: r}
	buffered := bufio.NewReaderSize(packed, 1<<16)
	if magic, _ := buffered.Peek(2); bytes.Equal(magic, []byte{0x1f, 0x8b}) {
		unpacked, err := gzip.NewReader(buffered)
		if err != nil {
			return nil, fmt.Errorf("damaged gzip data: %w", err)
		}
		buffered = bufio.NewReaderSize(&unpacker{counter{reader: unpacked}, packed}, 1<<16)
	}
	head, _ := buffered.Peek(512)
	if err := refuseBinary(head); err != nil {
		return nil, err
	}
	var text io.Reader = buffered
	form, name := unicodeForm(head)
	if form == nil && codePage != "" && !bytes.HasPrefix(head, bom) {
		var err error
		form, err = htmlindex.Get(codePage)
		if err != nil {
			return nil, fmt.Errorf("unknown encoding %q; try windows-1251 or shift_jis, for example", codePage)
		}
		name, _ = htmlindex.Name(form)
	}
	if form != nil {
		text = form.NewDecoder().Reader(buffered)
	}
	scanner := bufio.NewScanner(text)
	scanner.Buffer(make([]byte, 1<<16), MaxLine)
	scanner.Split(splitLines)
	return &Lines{scanner: scanner, Encoding: name}, nil
}

var bom = []byte("\uFEFF")

func unicodeForm(head []byte) (form encoding.Encoding, name string) {
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case bytes.HasPrefix(head, []byte("\xff\xfe\x00\x00")), bytes.HasPrefix(head, []byte("\x00\x00\xfe\xff")):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), "utf-32"
	case bytes.HasPrefix(head, []byte("\xff\xfe")), zeros[1] > len(head)/4:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "utf-16-le"
	case bytes.HasPrefix(head, []byte("\xfe\xff")), zeros[0] > len(head)/4:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM), "utf-16-be"
	}
	return nil, ""
}

// splitLines ends lines at LF, CRLF or a lone CR.
func splitLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	end := bytes.IndexAny(data, "\r\n")
	switch {
	case end < 0 && atEOF && len(data) > 0:
		return len(data), data, nil
	case end < 0, data[end] == '\r' && end+1 == len(data) && !atEOF:
		return 0, nil, nil
	case bytes.HasPrefix(data[end:], []byte("\r\n")):
		return end + 2, data[:end], nil
	}
	return end + 1, data[:end], nil
}

// Next returns the next line, or io.EOF.
func (l *Lines) Next() (string, error) {
	if !l.scanner.Scan() {
		switch err := l.scanner.Err(); {
		case errors.Is(err, bufio.ErrTooLong):
			return "", fmt.Errorf("line %d: longer than the limit of 1 MiB", l.Number+1)
		case err != nil:
			return "", fmt.Errorf("line %d: cannot read on: %w", l.Number+1, err)
		}
		return "", io.EOF
	}
	l.Number++
	line := bytes.TrimPrefix(l.scanner.Bytes(), bom)
	line = bytes.TrimSuffix(line, []byte{0x1a}) // the end-of-file mark of DOS
	if bytes.IndexByte(line, 0) >= 0 {
		return "", fmt.Errorf("line %d: holds a zero byte, so this is not a text file", l.Number)
	}
	if !utf8.Valid(line) {
		l.Encoding = "windows-1252"
		return charmap.Windows1252.NewDecoder().String(string(line))
	}
	return string(line), nil
}

type counter struct {
	reader io.Reader
	bytes  int64
}

func (c *counter) Read(p []byte) (int, error) {
	n, err := c.reader.Read(p)
	c.bytes += int64(n)
	return n, err
}

// UnpackedLimit is the most that so many packed bytes of a table may come to.
func UnpackedLimit(packed int64) int64 { return min(MaxUnpacked, max(32<<20, maxPackingRatio*packed)) }

// unpacker stops a small file from unpacking without end.
type unpacker struct {
	counter
	packed *counter
}

func (u *unpacker) Read(p []byte) (int, error) {
	if u.bytes > UnpackedLimit(u.packed.bytes) {
		return 0, fmt.Errorf("unpacks beyond the limit of %d times its size, or 64 GiB; unpack it first", maxPackingRatio)
	}
	return u.counter.Read(p)
}
