package team

import (
	"context"
	"crypto/tls"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/drover-hpc/drover/internal/base/version"
	"github.com/drover-hpc/drover/internal/cluster/launch"
	"github.com/drover-hpc/drover/internal/cluster/link"
	"github.com/drover-hpc/drover/internal/tests/flocktest"
	wire "github.com/drover-hpc/drover/proto"
	"github.com/drover-hpc/drover/worker"
)

func config(size int, joinTimeout time.Duration) Config {
	return Config{Size: size, Network: launch.Network{Loopback: true}, Timeout: time.Minute, JoinTimeout: joinTimeout}
}

// greet joins with a hello of the test's making.
func greet(t *testing.T, hello *wire.Hello) Invite {
	return func(_ *Team, ticket launch.Ticket) error {
		credentials, err := ticket.Credentials.TLS()
		flocktest.Must(t, err)
		conn, err := link.Dial(t.Context(), credentials, ticket.Addresses, link.CoordinatorRank)
		flocktest.Must(t, err)
		t.Cleanup(func() { _ = conn.Close() })
		stream, err := wire.NewCoordinatorClient(conn).Join(t.Context())
		flocktest.Must(t, err)
		return stream.Send(&wire.Reply{Body: &wire.Reply_Hello{Hello: hello}})
	}
}

func TestAnotherProtocolIsRefusedByName(t *testing.T) {
	_, err := Assemble(t.Context(), config(2, time.Minute), greet(t, &wire.Hello{Protocol: 99, Version: "v9", Rank: 1, Host: "n2"}))
	if err == nil || !strings.Contains(err.Error(), "rank 1 on n2 speaks protocol version 99 (Drover v9)") {
		t.Error(err)
	}
}

func TestARankOutOfRangeIsNotAdmitted(t *testing.T) {
	_, err := Assemble(t.Context(), config(2, 300*time.Millisecond), greet(t, &wire.Hello{Protocol: version.Protocol, Rank: 2}))
	if err == nil || !strings.Contains(err.Error(), "rank 0, rank 1 did not arrive") || !strings.Contains(err.Error(), "listened at 127.0.0.1:") {
		t.Error(err)
	}
}

func TestStrangersLearnNothingAndDisturbNothing(t *testing.T) {
	var own launch.Ticket
	team, err := Assemble(t.Context(), config(2, time.Minute), func(team *Team, ticket launch.Ticket) error {
		own = ticket
		return Goroutines(func(ticket io.Reader, rank int) error {
			return worker.Run(context.Background(), worker.Options{Ticket: ticket, Rank: rank, Threads: 1, Loopback: true})
		})(team, ticket)
	})
	flocktest.Must(t, err)
	defer team.Close(nil)

	insider, err := own.Credentials.TLS()
	flocktest.Must(t, err)
	other, err := launch.NewCredentials()
	flocktest.Must(t, err)
	otherJob, err := other.TLS()
	flocktest.Must(t, err)
	otherJob.RootCAs = insider.RootCAs // so that it is the server that must refuse
	anonymous := otherJob.Clone()
	anonymous.Certificates = nil

	for rank, addresses := range map[int][]string{link.CoordinatorRank: own.Addresses, 0: team.Members[0].GetAddresses(), 1: team.Members[1].GetAddresses()} {
		for name, credentials := range map[string]*tls.Config{"insider": insider, "other job": otherJob, "anonymous": anonymous} {
			conn, err := link.Dial(t.Context(), credentials, addresses, rank)
			if (err == nil) != (name == "insider") {
				t.Errorf("%s at rank %d: %v", name, rank, err)
			}
			if err == nil {
				_ = conn.Close()
			}
		}
		if _, err := link.Dial(t.Context(), insider, addresses, 5); err == nil || !strings.Contains(err.Error(), "leads to another rank") {
			t.Errorf("rank %d passed for rank 5: %v", rank, err)
		}
		for _, greeting := range []string{"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n", ""} {
			plain, err := new(net.Dialer).DialContext(context.Background(), "tcp", addresses[0])
			flocktest.Must(t, err)
			defer plain.Close()
			_, _ = plain.Write([]byte(greeting))
		}
	}
	_, err = team.AskAll(&wire.Command{Body: &wire.Command_Setup{Setup: &wire.Setup{Problem: "initial.file = 'a'", Species: []*wire.Species{{Size: 600, Pushed: true}}, Dimension: 1}}})
	flocktest.Must(t, err)
	_, err = team.AskAll(&wire.Command{Body: &wire.Command_Calibrate{Calibrate: &wire.Empty{}}})
	flocktest.Must(t, err)
}
