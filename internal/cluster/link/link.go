// Package link connects Drover's processes: gRPC under mutual TLS, and streams
// that notice when the other end has died, frozen or been cut off.
package link

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	wire "github.com/drover-hpc/drover/proto"
)

// Message is what a stream carries. Its zero value is a heartbeat.
type Message interface {
	wire.Command | wire.Reply | wire.Frame
}

// Stream is either end of a gRPC stream.
type Stream[In, Out Message] interface {
	Send(*Out) error
	Recv() (*In, error)
}

// Heartbeats go out beatsPerTimeout times in a timeout, and the other end is
// given up a little before the timeout, which leaves time to end the job.
const (
	beatsPerTimeout = 10
	missedBeats     = 8
)

var errClosed = errors.New("its connection closed")

// Link is a stream with heartbeats, which a goroutine of their own sends however
// long a sweep takes. gRPC's keepalive cannot be made shorter than ten seconds.
type Link[In, Out Message] struct {
	stream  Stream[In, Out]
	ctx     context.Context
	end     context.CancelCauseFunc
	sending sync.Mutex
	silence atomic.Int32 // beats since the last message; negative while one is being handled
}

// New passes each message, heartbeats too, to handle until the link ends. The
// owner must then end the stream, which frees a blocked Send.
func New[In, Out Message](ctx context.Context, stream Stream[In, Out], timeout time.Duration, handle func(*In)) *Link[In, Out] {
	l := &Link[In, Out]{stream: stream}
	l.ctx, l.end = context.WithCancelCause(ctx)
	go l.receive(handle)
	go l.every(timeout/beatsPerTimeout, func() { _ = l.Send(new(Out)) })
	// Counting ticks, not time, lets a job be suspended and continued as a whole.
	go l.every(timeout/beatsPerTimeout, func() {
		if l.silence.Add(1) > missedBeats {
			l.end(fmt.Errorf("nothing came from it within the timeout of %v, so it is frozen or cut off", timeout))
		}
	})
	return l
}

func (l *Link[In, Out]) every(period time.Duration, f func()) {
	ticker := time.NewTicker(max(period, time.Millisecond))
	defer ticker.Stop()
	for {
		select {
		case <-l.ctx.Done():
			return
		case <-ticker.C:
			f()
		}
	}
}

func (l *Link[In, Out]) receive(handle func(*In)) {
	for {
		message, err := l.stream.Recv()
		if err != nil {
			l.end(errClosed)
			return
		}
		l.silence.Store(-1 << 30)
		handle(message)
		l.silence.Store(0)
	}
}

// Send sends one message. It is safe for concurrent use.
func (l *Link[In, Out]) Send(message *Out) error {
	l.sending.Lock()
	defer l.sending.Unlock()
	if l.ctx.Err() != nil {
		return l.Err()
	}
	if l.stream.Send(message) == nil {
		return nil
	}
	// The receiver ends the link, once it has handled what arrived before the break.
	select {
	case <-l.ctx.Done():
	case <-time.After(time.Second):
		l.end(errClosed)
	}
	return l.Err()
}

// Done is closed when the link has ended.
func (l *Link[In, Out]) Done() <-chan struct{} { return l.ctx.Done() }

// Err says why the link ended.
func (l *Link[In, Out]) Err() error { return context.Cause(l.ctx) }
