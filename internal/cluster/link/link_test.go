package link

import (
	"context"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/drover-hpc/drover/internal/base/usererr"
	wire "github.com/drover-hpc/drover/proto"
)

// end is one end of a stream in memory.
type end struct {
	ctx     context.Context
	in, out chan *wire.Frame
}

func (e end) Send(frame *wire.Frame) error {
	select {
	case e.out <- frame:
		return nil
	case <-e.ctx.Done():
		return io.EOF
	}
}

func (e end) Recv() (*wire.Frame, error) {
	select {
	case frame := <-e.in:
		return frame, nil
	case <-e.ctx.Done():
		return nil, io.EOF
	}
}

func pipe(ctx context.Context) (a, b end) {
	there, back := make(chan *wire.Frame, 1000), make(chan *wire.Frame, 1000)
	return end{ctx, back, there}, end{ctx, there, back}
}

const timeout = 30 * time.Second

func ignore(*wire.Frame) {}

func TestHeartbeatsKeepAnIdleOrBusyLinkAlive(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cut := context.WithCancel(t.Context())
		a, b := pipe(ctx)
		var callers []int32
		busy := New(t.Context(), a, timeout, func(frame *wire.Frame) {
			if frame.GetBody() != nil {
				time.Sleep(3 * timeout)
				callers = append(callers, frame.GetCaller())
			}
		})
		idle := New(t.Context(), b, timeout, ignore)
		for caller := range int32(2) {
			if err := idle.Send(&wire.Frame{Body: &wire.Frame_Caller{Caller: caller}}); err != nil {
				t.Fatal(err)
			}
		}
		time.Sleep(10 * timeout)
		if busy.Err() != nil || idle.Err() != nil {
			t.Errorf("%v, %v", busy.Err(), idle.Err())
		}
		cut()
		<-busy.Done()
		if !errors.Is(busy.Send(&wire.Frame{}), errClosed) || len(callers) != 2 || callers[1] != 1 {
			t.Errorf("after the cut: %v, having handled %v", busy.Err(), callers)
		}
	})
}

func TestSilenceEndsALinkWithinTheTimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, _ := pipe(t.Context())
		start, l := time.Now(), New(t.Context(), a, timeout, ignore)
		<-l.Done()
		if time.Since(start) > timeout || time.Since(start) < timeout/2 || !strings.Contains(l.Err().Error(), "frozen or cut off") {
			t.Errorf("after %v: %v", time.Since(start), l.Err())
		}
	})
}

func TestAnOutcomeKeepsItsKindAcrossTheWire(t *testing.T) {
	kinds := []error{ErrInterrupted, ErrLost, usererr.Err}
	for _, outcome := range []error{ErrInterrupted, Lost(errors.New("gone")), usererr.Input(errors.New("bad \xff path")), errors.New("other")} {
		verdict := DecodeFinish(EncodeFinish(outcome))
		for _, kind := range kinds {
			if errors.Is(verdict, kind) != errors.Is(outcome, kind) || verdict.Error() != strings.ToValidUTF8(outcome.Error(), "\uFFFD") {
				t.Errorf("%q became %q", outcome, verdict)
			}
		}
	}
	if verdict := DecodeFinish(EncodeFinish(nil)); verdict.Err != nil {
		t.Error(verdict)
	}
}
