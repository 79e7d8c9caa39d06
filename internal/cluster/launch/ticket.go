package launch

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"github.com/drover-hpc/drover/internal/base/disk"
	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/base/version"
)

// Default limits on silence from a running process, and on the wait for one to start.
const (
	DefaultTimeout     = 30 * time.Second
	DefaultJoinTimeout = 2 * time.Minute
)

// Ticket is all that a worker needs to join a job. Whoever holds it can.
type Ticket struct {
	Protocol    int           `json:"protocol"`
	Version     string        `json:"version"`
	Host        string        `json:"host"`
	Addresses   []string      `json:"addresses"`
	Timeout     time.Duration `json:"timeout_ns"`
	Advice      string        `json:"advice"` // how to resume, should the coordinator be lost
	Credentials Credentials   `json:"credentials"`
}

// ErrProtocol reports two builds that cannot work together.
var ErrProtocol = errors.New("use the same Drover binary on every node")

// CheckProtocol refuses a process of another protocol version; who names it.
func CheckProtocol(who string, protocol int, build string) error {
	if protocol == version.Protocol {
		return nil
	}
	return fmt.Errorf("%s speaks protocol version %d (Drover %s), not version %d (Drover %s): %w",
		who, protocol, build, version.Protocol, version.String(), ErrProtocol)
}

// ReadTicket decodes one ticket.
func ReadTicket(r io.Reader) (t Ticket, err error) {
	if err := json.NewDecoder(io.LimitReader(r, 1<<20)).Decode(&t); err != nil {
		return t, fmt.Errorf("the rendezvous ticket is damaged: %w", err)
	}
	return t, CheckProtocol("the coordinator on "+t.Host, t.Protocol, t.Version)
}

// Place is a file on a shared file system where a job's ticket is left.
type Place struct{ Directory, Scope string }

// Path is the ticket's file.
func (p Place) Path() string {
	return filepath.Join(p.Directory, "drover-"+cmp.Or(p.Scope, "manual")+".ticket")
}

// Publish leaves the ticket for its owner's eyes only. withdraw removes it.
func (p Place) Publish(d *disk.Disk, t Ticket) (withdraw func(), err error) {
	text, err := json.Marshal(t)
	if err != nil {
		return nil, err
	}
	if err := d.MakeDirectory(p.Directory); err != nil {
		return nil, fmt.Errorf("cannot make the rendezvous directory: %w", err)
	}
	// Only the scope of a job that is started by hand can be in use already.
	unlock, err := d.Lock(p.Path() + ".lock")
	if errors.Is(err, disk.ErrLocked) {
		return nil, usererr.Input(fmt.Errorf("%s: another coordinator is using this rendezvous directory", p.Directory))
	}
	withdraw = func() {
		_ = d.Remove(p.Path())
		_ = d.Remove(p.Path() + ".lock")
		unlock()
	}
	if err := d.WriteSecret(p.Path(), text); err != nil {
		withdraw()
		return nil, err
	}
	return withdraw, nil
}

// Read returns the ticket, or an error that matches fs.ErrNotExist.
func (p Place) Read(d *disk.Disk) (Ticket, error) {
	// NFS remembers for half a minute that a name is missing, unless its directory is listed.
	for directory := p.Directory; directory != filepath.Dir(directory); directory = filepath.Dir(directory) {
		if names, err := d.List(directory); names != nil || err != nil {
			break
		}
	}
	file, err := d.Open(p.Path())
	if err != nil {
		return Ticket{}, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return Ticket{}, err
	}
	if stat, ok := info.Sys().(*syscall.Stat_t); ok && int(stat.Uid) != os.Geteuid() && os.Geteuid() != 0 {
		return Ticket{}, fmt.Errorf("%s belongs to another user", p.Path())
	}
	return ReadTicket(file)
}
