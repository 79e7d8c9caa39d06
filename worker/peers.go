package worker

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"

	"github.com/drover-hpc/drover/internal/base/option"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/cluster/link"
	"github.com/drover-hpc/drover/internal/numerics/collective"
	"github.com/drover-hpc/drover/internal/numerics/dynamics"
	wire "github.com/drover-hpc/drover/proto"
)

// peers is the collective.Transport over gRPC: one stream to each peer, dialled
// by the lower rank and kept for the whole job.
type peers struct {
	wire.UnimplementedWorkerServer
	life        context.Context
	job         *job
	joinTimeout time.Duration
	server      *link.Server
	abandoned   <-chan struct{}     // closed when no collective is to be waited for
	take        func(*wire.Command) // from the parent
	parent      int
	children    []int

	mutex  sync.Mutex
	byRank map[int]*peer // set once, by assign
}

// peer is another worker. link may be used once ready is closed.
type peer struct {
	name    string
	link    *link.Link[wire.Frame, wire.Frame]
	claimed sync.Once
	ready   chan struct{}
	inbox   chan []uint64
	replies chan *wire.Reply
}

func (p *peer) lost(cause error) error { return link.Lost(fmt.Errorf("lost %s: %w", p.name, cause)) }

func newPeers(life context.Context, j *job, joinTimeout time.Duration) *peers {
	p := &peers{life: life, job: j, joinTimeout: joinTimeout, server: link.NewServer(j.tls)}
	wire.RegisterWorkerServer(p.server, p)
	return p
}

func (p *peers) close() { p.server.Close() }

func (p *peers) assign(rank, size int) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.byRank = map[int]*peer{}
	for _, other := range collective.Peers(rank, size) {
		// A peer is never more than two collectives ahead.
		p.byRank[other] = &peer{ready: make(chan struct{}), inbox: make(chan []uint64, 4), replies: make(chan *wire.Reply, 1)}
	}
	p.parent, p.children = collective.Tree(rank, size)
	p.server.SetRank(rank)
}

// attach makes stream the way to a peer, unless there is one already.
func (p *peers) attach(to *peer, stream link.Stream[wire.Frame, wire.Frame]) (attached bool) {
	to.claimed.Do(func() {
		var message []uint64
		to.link = link.New(p.life, stream, p.job.Timeout, func(frame *wire.Frame) {
			if command := frame.GetCommand(); command != nil {
				p.take(command)
			} else if reply := frame.GetReply(); reply != nil {
				select {
				case to.replies <- reply:
				case <-p.life.Done():
				}
			}
			words := frame.GetWords()
			if words == nil {
				return
			}
			if message == nil {
				message = words.GetWords()
			} else {
				message = append(message, words.GetWords()...)
			}
			if words.GetMore() {
				return
			}
			select {
			case to.inbox <- message:
			case <-p.abandoned: // commands must still get through
			}
			message = nil
		})
		close(to.ready)
		attached = true
	})
	return attached
}

// Exchange implements wire.WorkerServer.
func (p *peers) Exchange(stream grpc.BidiStreamingServer[wire.Frame, wire.Frame]) error {
	first, err := stream.Recv()
	if err != nil {
		return err
	}
	p.mutex.Lock()
	caller := p.byRank[int(first.GetCaller())]
	p.mutex.Unlock()
	if _, named := first.GetBody().(*wire.Frame_Caller); !named || caller == nil || !p.attach(caller, stream) {
		return errors.New("no such peer is expected")
	}
	<-caller.link.Done()
	return nil
}

func (p *peers) connect(rank int, hellos map[int32]*wire.Hello) error {
	ctx, cancel := context.WithTimeout(p.life, p.joinTimeout+link.DialTimeout)
	defer cancel()
	connections, ctx := errgroup.WithContext(ctx)
	for other, to := range p.byRank {
		hello := hellos[int32(other)]
		to.name = describe(other, hello.GetHost())
		connections.Go(func() error {
			if other > rank {
				return p.dial(ctx, to, rank, other, hello.GetAddresses())
			}
			select {
			case <-to.ready:
				return nil
			case <-ctx.Done():
				return fmt.Errorf("%s never connected", to.name)
			}
		})
	}
	return connections.Wait()
}

func (p *peers) dial(ctx context.Context, to *peer, rank, other int, addresses []string) error {
	conn, err := link.Dial(ctx, p.job.tls, addresses, other)
	if err != nil {
		return fmt.Errorf("cannot reach %w; %w or %w selects the network; %w", usererr.Text(to.name), option.Interface, option.Advertise, err)
	}
	stream, err := wire.NewWorkerClient(conn).Exchange(p.life)
	if err == nil {
		err = stream.Send(&wire.Frame{Body: &wire.Frame_Caller{Caller: int32(rank)}})
	}
	if err != nil {
		return errors.Join(fmt.Errorf("lost %s: %w", to.name, err), conn.Close())
	}
	p.attach(to, stream)
	go func() {
		<-to.link.Done()
		_ = conn.Close()
	}()
	return nil
}

// Send implements collective.Transport.
func (p *peers) Send(rank int, words []uint64) error {
	for more := true; more; {
		n := min(len(words), link.ChunkValues)
		more = n < len(words)
		if err := p.sendFrame(rank, &wire.Frame{Body: &wire.Frame_Words{Words: &wire.Words{Words: words[:n], More: more}}}); err != nil {
			return err
		}
		words = words[n:]
	}
	return nil
}

// Receive implements collective.Transport.
func (p *peers) Receive(rank int) ([]uint64, error) {
	from := p.byRank[rank]
	select {
	case words := <-from.inbox:
		return words, nil
	case <-p.abandoned:
		return nil, dynamics.ErrAbandoned
	case <-from.link.Done():
		return nil, from.lost(from.link.Err())
	}
}
