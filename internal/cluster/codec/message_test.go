package codec

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"testing"

	"github.com/drover-hpc/drover/internal/numerics/feedback"
	"github.com/drover-hpc/drover/internal/numerics/method"
	"github.com/drover-hpc/drover/internal/numerics/newton"
	"github.com/drover-hpc/drover/internal/numerics/portfolio"
	"github.com/drover-hpc/drover/internal/numerics/probe"
	"github.com/drover-hpc/drover/internal/numerics/quasi"
	"github.com/drover-hpc/drover/internal/numerics/splitting"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
)

type sample struct {
	Values []float64
	Inner  struct{ Row int }
	IsSet  bool
}

func (sample) Name() string { return "test.sample" }

func TestAMessageKeepsEveryBit(t *testing.T) {
	sent := sample{Values: []float64{math.Inf(1), math.Inf(-1), math.Copysign(0, -1), 0.1, 5e-324, math.MaxFloat64}, IsSet: true}
	sent.Inner.Row = -3
	encoded, err := EncodeMessage(sent)
	flocktest.Must(t, err)
	got, err := MessageDecoder{sent.Name(): reflect.TypeOf(sent)}.Decode(encoded)
	flocktest.Must(t, err)
	if fmt.Sprintf("%#v", got) != fmt.Sprintf("%#v", sent) {
		t.Errorf("got %#v", got)
	}
	if _, err := NewMessageDecoder(newton.Method{}.Messages()).Decode(encoded); !errors.Is(err, method.ErrMessage) {
		t.Errorf("another method's message gave %v", err)
	}
}

// A field that is not exported would arrive as zero, and two types of one name as each other.
func TestTheMethodsMessagesCanTravel(t *testing.T) {
	var check func(kind reflect.Type)
	check = func(kind reflect.Type) {
		if kind.Kind() == reflect.Slice {
			check(kind.Elem())
		}
		for i := 0; kind.Kind() == reflect.Struct && i < kind.NumField(); i++ {
			if !kind.Field(i).IsExported() {
				t.Errorf("%v.%s is not exported", kind, kind.Field(i).Name)
			}
			check(kind.Field(i).Type)
		}
	}
	all := append(portfolio.Method{newton.Method{}, feedback.Method{}, quasi.Method{}, splitting.Method{}}.Messages(), probe.Messages()...)
	decoder := NewMessageDecoder(all)
	if len(decoder) != len(all) {
		t.Error("two messages share a name")
	}
	for _, kind := range decoder {
		check(kind)
	}
}
