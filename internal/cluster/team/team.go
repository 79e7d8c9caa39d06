// Package team is the coordinator's hold on its workers, wherever they run. The
// loss of one of them ends the whole team.
package team

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/cluster/link"
	wire "github.com/drover-hpc/drover/proto"
)

// farewell bounds each wait for the workers to leave.
const farewell = time.Second

// Team is the workers of a job.
type Team struct {
	Members []*Member // by rank
	// OnSweeping, if set, hears how far a long sweep has come, on the goroutine that waits for it.
	OnSweeping func(share float64, elapsed time.Duration)

	life        context.Context
	fail        context.CancelCauseFunc
	advice      usererr.Phrase
	interrupted atomic.Bool
	sweeping    chan *wire.Sweeping
	assembled   chan struct{}
	dismissal   sync.Once
	cleanUps    []func()
}

// Member is one worker.
type Member struct {
	*wire.Hello
	name    string
	send    func(*wire.Command)
	replies chan *wire.Reply
	gone    <-chan struct{} // nil for the embedded worker
}

func newTeam(size int, advice usererr.Phrase) *Team {
	t := &Team{Members: make([]*Member, size), advice: advice, sweeping: make(chan *wire.Sweeping, 1), assembled: make(chan struct{})}
	t.life, t.fail = context.WithCancelCause(context.Background())
	return t
}

// Embed starts a worker that needs no network. It takes commands by a call, and replies by another.
type Embed func(reply func(*wire.Reply)) (hello *wire.Hello, command func(*wire.Command), stop func())

// Embedded returns a team of one such worker.
func Embedded(embed Embed, advice usererr.Phrase) *Team {
	t := newTeam(1, advice)
	m := &Member{replies: make(chan *wire.Reply, 1)}
	var stop func()
	m.Hello, m.send, stop = embed(func(reply *wire.Reply) { t.receive(m, reply) })
	m.name = "rank 0 on " + m.GetHost()
	t.Members[0] = m
	t.cleanUps = []func(){stop}
	close(t.assembled)
	return t
}

// Interrupt makes the workers abandon the sweep in hand, and all later ones. They
// can still write a checkpoint.
func (t *Team) Interrupt() {
	if t.interrupted.Swap(true) {
		return
	}
	go func() {
		select {
		case <-t.assembled:
			for _, m := range t.Members {
				m.send(&wire.Command{Body: &wire.Command_Abandon{Abandon: &wire.Empty{}}})
			}
		case <-t.life.Done():
		}
	}()
}

// Interrupted reports whether Interrupt was called, or some worker got a signal.
func (t *Team) Interrupted() bool { return t.interrupted.Load() }

func (t *Team) receive(m *Member, reply *wire.Reply) {
	switch body := reply.GetBody().(type) {
	case nil:
	case *wire.Reply_Interrupt:
		t.Interrupt()
	case *wire.Reply_Sweeping:
		select {
		case t.sweeping <- body.Sweeping:
		default:
		}
	case *wire.Reply_Lost:
		t.fail(link.Lost(fmt.Errorf("%s: %w%w", m.name, link.DecodeFault(body.Lost), t.advice)))
	case *wire.Reply_Failure:
		t.fail(fmt.Errorf("%s: %w%w", m.name, link.DecodeFault(body.Failure), t.advice))
	default:
		select {
		case m.replies <- reply:
		default:
			t.fail(fmt.Errorf("%s answered out of turn", m.name))
		}
	}
}

func (t *Team) await(rank int) (*wire.Reply, error) {
	for {
		select {
		case reply := <-t.Members[rank].replies:
			return reply, nil
		case news := <-t.sweeping:
			if t.OnSweeping != nil {
				t.OnSweeping(news.GetShare(), time.Duration(news.GetSeconds()*float64(time.Second)))
			}
		case <-t.life.Done():
			return nil, context.Cause(t.life)
		}
	}
}

// Hellos describes the workers.
func (t *Team) Hellos() (hellos []*wire.Hello) {
	for _, m := range t.Members {
		hellos = append(hellos, m.Hello)
	}
	return hellos
}

// Ask sends a command to one worker, and returns its reply.
func (t *Team) Ask(rank int, command *wire.Command) (*wire.Reply, error) {
	t.Members[rank].send(command)
	return t.await(rank)
}

// AskAll sends a command down the tree of workers, and returns their merged reply. If one
// abandoned it, the error is link.ErrInterrupted.
func (t *Team) AskAll(command *wire.Command) (*wire.Reply, error) {
	command.All = true
	reply, err := t.Ask(0, command)
	if reply.GetAbandoned() != nil {
		return nil, link.ErrInterrupted
	}
	return reply, err
}

// Each runs f for every rank at once.
func (t *Team) Each(f func(rank int) error) error {
	var ranks errgroup.Group
	for rank := range t.Members {
		ranks.Go(func() error { return f(rank) })
	}
	return ranks.Wait()
}

// dismiss tells the workers the job's outcome, and gives them a moment to leave.
func dismiss(members []*Member, outcome error) {
	finish := &wire.Command{Body: &wire.Command_Finish{Finish: link.EncodeFinish(outcome)}}
	var leaving sync.WaitGroup
	for _, m := range members {
		if m != nil && m.gone != nil {
			leaving.Go(func() {
				m.send(finish)
				<-m.gone
			})
		}
	}
	link.Within(farewell, leaving.Wait)
}

// Close ends the workers with the job's outcome, and leaves no process behind.
func (t *Team) Close(outcome error) {
	t.dismissal.Do(func() { dismiss(t.Members, outcome) })
	t.fail(errors.New("the job has ended"))
	for _, cleanUp := range slices.Backward(t.cleanUps) {
		cleanUp()
	}
}
