package link

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/status"

	wire "github.com/drover-hpc/drover/proto"
)

// MaxWorkers limits a job.
const MaxWorkers = 1 << 16

// The identities that are no rank.
const (
	CoordinatorRank = -1
	noRankYet       = -2
)

const (
	// maxMessage leaves room for the figure data; all else travels in chunks.
	maxMessage = 64 << 20
	// window is fixed, for gRPC would else begin with a small one, and ping on every message to adjust it.
	window = 16 << 20
	// headStart is how long an address has before the next is tried beside it.
	headStart = 200 * time.Millisecond
	// DialTimeout bounds the try of one address.
	DialTimeout = 10 * time.Second
)

// Server is a gRPC server that admits only holders of the job's credentials.
type Server struct {
	*grpc.Server
	wire.UnimplementedNodeServer
	rank atomic.Int32
}

// NewServer returns a server; register services on it, then Start it.
func NewServer(config *tls.Config) *Server {
	s := &Server{Server: grpc.NewServer(
		grpc.Creds(credentials.NewTLS(config)), grpc.MaxRecvMsgSize(maxMessage), grpc.ConnectionTimeout(DialTimeout),
		grpc.StaticStreamWindowSize(window), grpc.StaticConnWindowSize(window))}
	s.rank.Store(noRankYet)
	wire.RegisterNodeServer(s, s)
	return s
}

// SetRank sets who the server says it is.
func (s *Server) SetRank(rank int) { s.rank.Store(int32(rank)) }

// Identify implements wire.NodeServer.
func (s *Server) Identify(context.Context, *wire.Empty) (*wire.Identity, error) {
	return &wire.Identity{Rank: s.rank.Load()}, nil
}

// Start serves until Close. Should serving fail, the callers' timeouts say so.
func (s *Server) Start(listener net.Listener) {
	go func() { _ = s.Serve(listener) }()
}

// Close stops the server, without waiting for a stranger who never finishes a handshake.
func (s *Server) Close() { Within(300*time.Millisecond, s.Stop) }

// Within runs f, and waits for it no longer than limit.
func Within(limit time.Duration, f func()) (finished bool) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		f()
	}()
	select {
	case <-done:
		return true
	case <-time.After(limit):
		return false
	}
}

// Dial connects to rank by the first of its addresses that leads to it. The
// error lists what became of each.
func Dial(ctx context.Context, config *tls.Config, addresses []string, rank int) (*grpc.ClientConn, error) {
	type attempt struct {
		conn *grpc.ClientConn
		err  error
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	attempts := make(chan attempt)
	var winner *grpc.ClientConn
	var failures []error
	for started, pending := 0, 0; pending > 0 || winner == nil && started < len(addresses); {
		var next <-chan time.Time
		if winner == nil && started < len(addresses) {
			go func(address string) {
				conn, err := dialOne(ctx, config, address, rank)
				attempts <- attempt{conn, err}
			}(addresses[started])
			started++
			pending++
			next = time.After(headStart)
		}
		select {
		case <-next:
		case a := <-attempts:
			pending--
			switch {
			case a.err != nil:
				failures = append(failures, a.err)
			case winner != nil:
				_ = a.conn.Close()
			default:
				winner = a.conn
				cancel()
			}
		}
	}
	if winner == nil {
		return nil, fmt.Errorf("the addresses tried:\n%w", errors.Join(failures...))
	}
	return winner, nil
}

func dialOne(ctx context.Context, config *tls.Config, address string, rank int) (*grpc.ClientConn, error) {
	conn, err := grpc.NewClient("passthrough:///"+address,
		grpc.WithTransportCredentials(credentials.NewTLS(config)), grpc.WithAuthority(config.ServerName),
		grpc.WithStaticStreamWindowSize(window), grpc.WithStaticConnWindowSize(window),
		grpc.WithNoProxy(), grpc.WithIdleTimeout(0), grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxMessage)))
	if err != nil {
		return nil, fmt.Errorf("  %s: %w", address, err)
	}
	ctx, cancel := context.WithTimeout(ctx, DialTimeout)
	defer cancel()
	identity, err := wire.NewNodeClient(conn).Identify(ctx, &wire.Empty{})
	if err == nil && int(identity.GetRank()) == rank {
		return conn, nil
	}
	_ = conn.Close()
	if err != nil {
		return nil, fmt.Errorf("  %s: %s", address, status.Convert(err).Message())
	}
	// An address such as docker0's is the same on every node.
	return nil, fmt.Errorf("  %s: leads to another rank", address)
}
