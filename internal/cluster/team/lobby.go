package team

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"google.golang.org/grpc"

	"github.com/drover-hpc/drover/internal/base/machine"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/base/version"
	"github.com/drover-hpc/drover/internal/cluster/launch"
	"github.com/drover-hpc/drover/internal/cluster/link"
	"github.com/drover-hpc/drover/internal/numerics/collective"
	wire "github.com/drover-hpc/drover/proto"
)

// Config describes a team that is reached over gRPC.
type Config struct {
	Size                 int
	Network              launch.Network
	Timeout, JoinTimeout time.Duration
	Advice               usererr.Phrase // ends the message of a fault
}

// Invite gets the ticket to the workers, or starts them with it.
type Invite func(t *Team, ticket launch.Ticket) error

// lobby admits workers until the team is full.
type lobby struct {
	wire.UnimplementedCoordinatorServer
	*Team
	timeout time.Duration

	mutex   sync.Mutex
	arrived int
	closed  bool
	full    chan struct{}
}

// Assemble waits for the workers, and connects them to each other.
func Assemble(ctx context.Context, config Config, invite Invite) (_ *Team, err error) {
	credentials, err := launch.NewCredentials()
	if err != nil {
		return nil, err
	}
	tls, err := credentials.TLS()
	if err != nil {
		return nil, err
	}
	listener, addresses, err := config.Network.Listen()
	if err != nil {
		return nil, err
	}
	t := newTeam(config.Size, config.Advice)
	l := &lobby{Team: t, timeout: config.Timeout, full: make(chan struct{})}
	server := link.NewServer(tls)
	server.SetRank(link.CoordinatorRank)
	wire.RegisterCoordinatorServer(server, l)
	server.Start(listener)
	defer func() {
		// Last in the list is first to run: without a server, workers that missed the farewell leave.
		t.cleanUps = append(t.cleanUps, server.Close)
		if err != nil {
			l.close()
			t.Close(err)
		}
	}()
	err = invite(t, launch.Ticket{
		Protocol: version.Protocol, Version: version.String(), Host: machine.Host(),
		Addresses: addresses, Timeout: config.Timeout, Advice: config.Advice.InCommand, Credentials: credentials,
	})
	if err != nil {
		return nil, err
	}
	select {
	case <-l.full:
	case <-ctx.Done():
		return nil, link.ErrInterrupted
	case <-t.life.Done():
		return nil, context.Cause(t.life)
	case <-time.After(config.JoinTimeout):
		return nil, fmt.Errorf("%s did not arrive within %v; the coordinator on %s listened at %s",
			l.close(), config.JoinTimeout, machine.Host(), strings.Join(addresses, ", "))
	}
	// The others must not wait for the coordinator to notice a fault, for it may be busy.
	context.AfterFunc(t.life, func() { t.dismissal.Do(func() { dismiss(t.Members, context.Cause(t.life)) }) })
	shareCPUs(t.Hellos())
	close(t.assembled)
	return t, t.connect()
}

// close admits no more, and names the ranks that are missing.
func (l *lobby) close() string {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.closed = true
	var missing []string
	for rank, m := range l.Members {
		if m == nil {
			missing = append(missing, fmt.Sprint("rank ", rank))
		}
	}
	if len(missing) > 10 {
		missing = append(missing[:10], fmt.Sprint("and ", len(missing)-10, " more"))
	}
	return strings.Join(missing, ", ")
}

// Join implements wire.CoordinatorServer.
func (l *lobby) Join(stream grpc.BidiStreamingServer[wire.Reply, wire.Command]) error {
	first, err := stream.Recv()
	if err != nil {
		return err
	}
	m, connection, err := l.admit(first.GetHello(), stream)
	if err != nil {
		return stream.Send(&wire.Command{Body: &wire.Command_Finish{Finish: link.EncodeFinish(err)}})
	}
	<-connection.Done()
	l.fail(link.Lost(fmt.Errorf("lost %s: %w%w", m.name, connection.Err(), l.advice)))
	return nil
}

func (l *lobby) admit(hello *wire.Hello, stream link.Stream[wire.Reply, wire.Command]) (*Member, *link.Link[wire.Reply, wire.Command], error) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.closed || l.arrived == len(l.Members) {
		return nil, nil, errors.New("the job takes no more workers")
	}
	rank := int(hello.GetRank())
	if rank == link.AnyRank {
		rank = slices.Index(l.Members, nil)
	}
	m := &Member{Hello: hello, name: fmt.Sprintf("rank %d on %s", rank, hello.GetHost()), replies: make(chan *wire.Reply, 1)}
	if err := launch.CheckProtocol(m.name, int(hello.GetProtocol()), hello.GetVersion()); err != nil {
		l.fail(err)
		return nil, nil, err
	}
	if rank < 0 || rank >= len(l.Members) || l.Members[rank] != nil {
		return nil, nil, fmt.Errorf("rank %d is taken, or is not one of this job's %d", rank, len(l.Members))
	}
	connection := link.New(context.Background(), stream, l.timeout, func(reply *wire.Reply) { l.receive(m, reply) })
	// A send fails only on a link that has ended, which fails the team.
	m.send = func(command *wire.Command) { _ = connection.Send(command) }
	m.gone = connection.Done()
	l.Members[rank] = m
	l.arrived++
	if l.arrived == len(l.Members) {
		close(l.full)
	}
	return m, connection, nil
}

// connect gives every worker its rank before any of them dials another.
func (t *Team) connect() error {
	err := t.Each(func(rank int) error {
		_, err := t.Ask(rank, &wire.Command{Body: &wire.Command_Assign{Assign: &wire.Assign{
			Rank: int32(rank), Size: int32(len(t.Members)), Threads: t.Members[rank].GetThreads(),
		}}})
		return err
	})
	if err != nil {
		return err
	}
	return t.Each(func(rank int) error {
		peers := map[int32]*wire.Hello{}
		for _, other := range collective.Peers(rank, len(t.Members)) {
			peers[int32(other)] = t.Members[other].Hello
		}
		_, err := t.Ask(rank, &wire.Command{Body: &wire.Command_Connect{Connect: &wire.Connect{Peers: peers}}})
		return err
	})
}
