package team

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"sync"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/base/machine"
	"github.com/drover-hpc/drover/internal/cluster/launch"
	"github.com/drover-hpc/drover/internal/cluster/link"
)

// Serve runs a worker in this process, until its job ends.
type Serve func(ticket io.Reader, rank int) error

// ThroughFile leaves the ticket where workers that others started will look.
// own, if not nil, serves as rank 0.
func ThroughFile(d *disk.Disk, place launch.Place, own Serve) Invite {
	return func(t *Team, ticket launch.Ticket) error {
		withdraw, err := place.Publish(d, ticket)
		if err != nil {
			return err
		}
		t.cleanUps = append(t.cleanUps, withdraw)
		if own == nil {
			return nil
		}
		return t.startGoroutines(ticket, own, 1)
	}
}

// Goroutines runs every worker in this process.
func Goroutines(serve Serve) Invite {
	return func(t *Team, ticket launch.Ticket) error {
		return t.startGoroutines(ticket, serve, len(t.Members))
	}
}

func (t *Team) startGoroutines(ticket launch.Ticket, serve Serve, count int) error {
	text, err := json.Marshal(ticket)
	if err != nil {
		return err
	}
	var running sync.WaitGroup
	for rank := range count {
		running.Go(func() {
			if err := serve(bytes.NewReader(text), rank); err != nil {
				t.fail(err)
			}
		})
	}
	t.cleanUps = append(t.cleanUps, func() { link.Within(farewell, running.Wait) })
	return nil
}

// Processes starts every worker as a child, over loopback. The ticket goes
// through a pipe, so the credentials never touch the disk.
func Processes(executable string, threads int) Invite {
	return func(t *Team, ticket launch.Ticket) error {
		text, err := json.Marshal(ticket)
		if err != nil {
			return err
		}
		var children []*os.Process
		var running sync.WaitGroup
		t.cleanUps = append(t.cleanUps, func() {
			if !link.Within(farewell/2, running.Wait) {
				for _, child := range children {
					_ = child.Kill() // fails only for one that has ended
				}
				running.Wait()
			}
		})
		for rank := range t.Members {
			child := exec.Command(executable, "worker", "--rendezvous", "-", "--rank", strconv.Itoa(rank), "--threads", strconv.Itoa(threads))
			child.Stdin, child.Stderr = bytes.NewReader(text), os.Stderr
			if err := child.Start(); err != nil {
				return fmt.Errorf("cannot start rank %d: %w", rank, err)
			}
			children = append(children, child.Process)
			running.Go(func() {
				if err := child.Wait(); err != nil {
					t.fail(link.Lost(fmt.Errorf("lost rank %d on %s: %w%w", rank, machine.Host(), err, t.advice)))
				}
			})
		}
		return nil
	}
}
