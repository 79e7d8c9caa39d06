package worker

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"google.golang.org/grpc"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/base/machine"
	"github.com/drover-hpc/drover/internal/base/option"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/cluster/launch"
	"github.com/drover-hpc/drover/internal/cluster/link"
)

// job is a coordinator that has been reached.
type job struct {
	launch.Ticket
	tls  *tls.Config
	conn *grpc.ClientConn
}

// find waits for the coordinator. It reads the ticket anew for each try, since
// the one there may be left from a job that was killed.
func find(ctx context.Context, options Options) (*job, error) {
	limit := cmp.Or(options.JoinTimeout, launch.DefaultJoinTimeout)
	waiting, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	if options.Ticket != nil {
		ticket, err := launch.ReadTicket(options.Ticket)
		if err != nil {
			return nil, err
		}
		return reach(context.WithoutCancel(ctx), ticket)
	}
	place := launch.Place{Directory: options.Directory, Scope: options.Scope}
	failure := fmt.Errorf("%s did not appear; all ranks must see that directory", place.Path())
	for pause := 10 * time.Millisecond; ; pause = min(2*pause, 500*time.Millisecond) {
		ticket, err := place.Read(disk.New(limit))
		if errors.Is(err, launch.ErrProtocol) {
			return nil, err
		}
		if err == nil {
			var j *job
			j, err = reach(waiting, ticket)
			if err == nil {
				return j, nil
			}
		}
		if !errors.Is(err, fs.ErrNotExist) {
			failure = err
		}
		select {
		case <-time.After(pause):
		case <-waiting.Done():
			if ctx.Err() != nil {
				return nil, fmt.Errorf("%w before the job began", link.ErrInterrupted)
			}
			return nil, fmt.Errorf("%s gave up on the coordinator (rank 0) after %v: %w", describe(options.Rank, machine.Host()), limit, failure)
		}
	}
}

func reach(ctx context.Context, ticket launch.Ticket) (j *job, err error) {
	j = &job{Ticket: ticket}
	j.tls, err = ticket.Credentials.TLS()
	if err != nil {
		return nil, err
	}
	j.conn, err = link.Dial(ctx, j.tls, ticket.Addresses, link.CoordinatorRank)
	if err != nil {
		return nil, fmt.Errorf("cannot reach %w; %w or %w selects the network; %w", usererr.Text(ticket.Host), option.Interface, option.Advertise, err)
	}
	return j, nil
}

func describe(rank int, host string) string {
	if rank == AnyRank {
		return "the worker on " + host
	}
	return fmt.Sprintf("rank %d on %s", rank, host)
}
