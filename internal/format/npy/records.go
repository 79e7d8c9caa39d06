package npy

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/drover-hpc/drover/internal/base/usererr"
)

// Field is one column of an array of records. Of a vector each component is one.
type Field struct {
	Name     string
	IsSingle bool // a float32
	header
	offset int
	tick   time.Duration // of a date or a duration
}

// Fields lists those that can be read, or is nil for an array of plain numbers.
func (a *Array) Fields() []Field { return a.fields }

const (
	maxFields      = 4096
	maxRecordBytes = 1 << 20
)

var (
	// A field is a name, a type with or without h5py's notes, and perhaps a shape.
	fieldForm = regexp.MustCompile(`^\(\s*(?:'([^']*)'|"([^"]*)"),\s*(?:'([^']*)'|\('([^']*)',\s*\{[^}]*\}\))(?:,\s*\(([\d\s,]*)\))?\),?\s*`)
	fieldType = regexp.MustCompile(`^([<>|=])([a-zA-Z])(\d{1,6})(?:\[(\w+)\])?$`)
	ticks     = map[string]time.Duration{"D": 24 * time.Hour, "h": time.Hour, "m": time.Minute, "s": time.Second, "ms": time.Millisecond, "us": time.Microsecond, "ns": 1}

	errFields = errors.New("holds records whose fields are nested or are objects; save a table of plain columns")
)

// parseFields reads the list that follows "[", and returns the bytes of a record too.
func parseFields(text string) (fields []Field, width int, err error) {
	for !strings.HasPrefix(text, "]") {
		parts := fieldForm.FindStringSubmatch(text)
		if parts == nil {
			return nil, 0, errFields
		}
		text = text[len(parts[0]):]
		field, isRead, err := parseFieldType(parts[3] + parts[4])
		if err != nil {
			return nil, 0, err
		}
		count := 1.0
		for _, digits := range strings.FieldsFunc(parts[5], func(r rune) bool { return r < '0' || r > '9' }) {
			n, _ := strconv.ParseFloat(digits, 64)
			count *= n
		}
		if !(float64(width)+count*float64(field.width) <= maxRecordBytes) || len(fields) > maxFields {
			return nil, 0, errors.New("holds records beyond the limit of 1 MiB, or of 4,096 fields")
		}
		for k := 0; k < int(count) && count <= 3 && isRead; k++ {
			field.Name, field.offset = parts[1]+parts[2], width+k*field.width
			if field.kind == 'm' {
				field.Name += " (s)"
			} else if count > 1 {
				field.Name += "_" + "xyz"[k:k+1]
			}
			fields = append(fields, field)
		}
		width += int(count) * field.width
	}
	if fields == nil {
		return nil, 0, errFields
	}
	return fields, width, nil
}

// parseFieldType reports whether the type is one that is read; any other is passed over.
func parseFieldType(descr string) (f Field, isRead bool, err error) {
	parts := fieldType.FindStringSubmatch(descr)
	if parts == nil {
		return f, false, fmt.Errorf("%w: one has the type %s", errFields, usererr.Quote(descr))
	}
	f.order = binary.LittleEndian
	f.kind = parts[2][0]
	f.tick = ticks[parts[4]]
	if parts[1] == ">" {
		f.order = binary.BigEndian
	}
	f.width, _ = strconv.Atoi(parts[3])
	f.IsSingle = f.kind == 'f' && f.width == 4
	switch f.kind {
	case 'O':
		return f, false, errFields
	case 'U':
		f.width *= 4
		return f, f.width > 0, nil
	case 'S':
		return f, f.width > 0, nil
	case 'b':
		return f, f.width == 1, nil
	case 'M', 'm':
		return f, f.width == 8 && f.tick > 0, nil
	}
	return f, numericType.MatchString(descr), nil
}

// Text is the field's value in a record, as a table would have it. A duration is in seconds.
func (f Field) Text(record []byte) string {
	data := record[f.offset:][:f.width]
	switch f.kind {
	case 'S':
		return string(bytes.TrimRight(data, "\x00"))
	case 'U':
		var text []rune
		for ; len(data) > 0 && f.order.Uint32(data) != 0; data = data[4:] {
			text = append(text, rune(f.order.Uint32(data)))
		}
		return string(text)
	case 'b':
		return strconv.FormatBool(data[0] != 0)
	case 'M', 'm':
		return f.timeText(int64(f.order.Uint64(data)))
	case 'i', 'u':
		if f.width == 8 && f.kind == 'i' { // which a float64 may not hold
			return strconv.FormatInt(int64(f.order.Uint64(data)), 10)
		} else if f.width == 8 {
			return strconv.FormatUint(f.order.Uint64(data), 10)
		}
	}
	value := f.decode(data)
	if value == math.Trunc(value) && math.Abs(value) < 1e15 {
		return strconv.FormatFloat(value, 'f', -1, 64)
	}
	return strconv.FormatFloat(value, 'g', -1, 64)
}

func (f Field) timeText(count int64) string {
	perSecond := int64(time.Second / min(f.tick, time.Second))
	seconds := count / perSecond * int64(max(1, f.tick/time.Second))
	rest := count % perSecond * int64(f.tick)
	switch {
	case count == math.MinInt64: // not a time
		return ""
	case f.kind == 'm':
		return strconv.FormatFloat(float64(seconds)+float64(rest)/1e9, 'g', -1, 64)
	}
	return time.Unix(seconds, rest).UTC().Format("2006-01-02 15:04:05.999999999")
}

// Records returns a function that gives one after another, and then io.EOF. Each is valid until the next.
func (a *Array) Records() (func() ([]byte, error), error) {
	data, err := a.data()
	if err != nil {
		return nil, err
	}
	r := bufio.NewReaderSize(data, 1<<16)
	record := make([]byte, a.width)
	left := a.shape.Size()
	return func() ([]byte, error) {
		if left == 0 {
			if _, err := r.ReadByte(); err != nil { // an archive checks its checksum on reaching the end
				return nil, err
			}
			return nil, io.EOF
		}
		left--
		if _, err := io.ReadFull(r, record); err != nil {
			return nil, errors.New("the data is cut short or damaged")
		}
		return record, nil
	}, nil
}
