package codec

import (
	"fmt"
	"reflect"

	"github.com/fxamacker/cbor/v2"

	"github.com/drover-hpc/drover/internal/numerics/method"
	wire "github.com/drover-hpc/drover/proto"
)

// A method's messages go as CBOR, so that a new method needs no change to the wire. It keeps
// every bit of a number, infinities included.

// EncodeMessage puts a method's message on the wire.
func EncodeMessage(message method.Message) (*wire.Message, error) {
	fields, err := cbor.Marshal(message)
	return &wire.Message{Name: message.Name(), Fields: fields}, err
}

// MessageDecoder knows the types of some messages, by their names.
type MessageDecoder map[string]reflect.Type

// NewMessageDecoder takes one value of each type.
func NewMessageDecoder(messages []method.Message) MessageDecoder {
	types := MessageDecoder{}
	for _, message := range messages {
		types[message.Name()] = reflect.TypeOf(message)
	}
	return types
}

// Decode is the inverse of EncodeMessage.
func (d MessageDecoder) Decode(encoded *wire.Message) (method.Message, error) {
	kind, isKnown := d[encoded.GetName()]
	if !isKnown {
		return nil, fmt.Errorf("%w: %q is not among its Messages", method.ErrMessage, encoded.GetName())
	}
	message := reflect.New(kind)
	if err := cbor.Unmarshal(encoded.GetFields(), message.Interface()); err != nil {
		return nil, fmt.Errorf("%w: %s: %w", method.ErrMessage, encoded.GetName(), err)
	}
	return message.Elem().Interface().(method.Message), nil
}
