package npy

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	other "codeberg.org/sbinet/npyio/npy"

	"github.com/drover-hpc/drover/internal/base/tensor"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
)

func file(descr, fortran, shape string, data []byte) *bytes.Reader {
	text := fmt.Sprintf("{'descr': %s, 'fortran_order': %s, 'shape': %s, }\n", descr, fortran, shape)
	return bytes.NewReader(slices.Concat(binary.LittleEndian.AppendUint16([]byte(magic+"\x01\x00"), uint16(len(text))), []byte(text), data))
}

func TestAnotherReaderAgreesWithWhatIsWritten(t *testing.T) {
	want, out := []float64{1, -2.5, math.SmallestNonzeroFloat64, 4, 5, 1e300}, &bytes.Buffer{}
	flocktest.Must(t, WriteHeader(out, Float64, tensor.Shape{3, 1, 2}))
	if out.Len()%64 != 0 {
		t.Errorf("the data starts at byte %d", out.Len())
	}
	flocktest.Must(t, WriteFloats(out, want))
	reader, err := other.NewReader(out)
	flocktest.Must(t, err)
	var got []float64
	flocktest.Must(t, reader.Read(&got))
	if !slices.Equal(got, want) || !slices.Equal(reader.Header.Descr.Shape, []int{3, 1, 2}) {
		t.Errorf("%v of shape %v", got, reader.Header.Descr.Shape)
	}
}

func TestTypesAndOrders(t *testing.T) {
	for _, c := range []struct {
		descr, fortran, data string
		want                 []float64 // in C order
	}{
		{"'|i1'", "False", "\x01\xff\x80\x7f", []float64{1, -1, -128, 127}},
		{"'|u1'", "True", "\x01\x02\x03\xff", []float64{1, 3, 2, 255}},
		{"'>i2'", "False", "\x00\x01\xff\xfe\x01\x00\x00\x00", []float64{1, -2, 256, 0}},
		{"'<f4'", "False", "\x00\x00\xc0\x3f\x00\x00\x00\xc0" + strings.Repeat("\x00", 8), []float64{1.5, -2, 0, 0}},
	} {
		r := file(c.descr, c.fortran, "(2, 2)", []byte(c.data))
		arrays, err := Open(r, r.Size())
		flocktest.Must(t, err)
		got := make([]float64, 4)
		flocktest.Must(t, arrays[0].Each(func(index []int, value float64) error {
			got[2*index[0]+index[1]] = value
			return nil
		}))
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: %v", c.descr, got)
		}
	}
}

func TestWhatIsRefused(t *testing.T) {
	for want, r := range map[string]*bytes.Reader{
		"cut short": file("'<f8'", "False", "(99999999999, 9999999999)", make([]byte, 8)),
		"nested":    file("[('x', [('y', '<f8')])]", "False", "(1,)", make([]byte, 8)),
		`"<c16"`:    file("'<c16'", "False", "(1,)", make([]byte, 16)),
		"damaged":   file("'<f8'", "Maybe", "(1,)", make([]byte, 8)),
	} {
		if _, err := Open(r, r.Size()); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestArchivesReadBackAndNoticeDamage(t *testing.T) {
	want, out := tensor.Archive{"a": {Shape: tensor.Shape{2, 1}, Data: []float64{1, 2}}, "b": {Shape: tensor.Shape{1}, Data: []float64{3}}}, &bytes.Buffer{}
	flocktest.Must(t, WriteArchive(out, want))
	data := out.Bytes()
	if got, err := ReadArchive(bytes.NewReader(data), int64(len(data))); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%v, %v", got, err)
	}
	data[bytes.Index(data, []byte("PK\x07\x08"))-8] ^= 1
	if got, err := ReadArchive(bytes.NewReader(data), int64(len(data))); err == nil {
		t.Errorf("a damaged archive gave %v", got)
	}
}

func TestTheDigestIsXXH64OfTheBytes(t *testing.T) {
	pieces, whole := NewDigest(), NewDigest()
	if got := whole.String(); got != "ef46db3751d8e999" {
		t.Errorf("the digest of nothing is %s", got)
	}
	pieces.Add([]float64{1})
	pieces.Add([]float64{2, 3})
	whole.Add([]float64{1, 2, 3})
	if pieces.String() != whole.String() || whole.String() == NewDigest().String() {
		t.Errorf("%v in pieces, %v whole", pieces, whole)
	}
}
