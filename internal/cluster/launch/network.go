package launch

import (
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/drover-hpc/drover/internal/base/option"
	"github.com/drover-hpc/drover/internal/base/usererr"
)

// Network selects where a process listens.
type Network struct {
	Loopback  bool   // the whole job is on this machine
	Interface string // listen on this one only
	Advertise string // the address or name that others are told
}

// Listen opens a port that the system chooses, and returns the addresses that
// may reach it, the likeliest first. They are numbers unless the user gave a
// name, since a node's own name often resolves to loopback.
func (n Network) Listen() (net.Listener, []string, error) {
	bind, hosts, err := n.hosts()
	if err != nil {
		return nil, nil, err
	}
	listener, err := net.Listen("tcp", net.JoinHostPort(bind, "0"))
	if err != nil {
		return nil, nil, err
	}
	port := strconv.Itoa(int(netip.MustParseAddrPort(listener.Addr().String()).Port()))
	for i, host := range hosts {
		hosts[i] = net.JoinHostPort(host, port)
	}
	return listener, hosts, nil
}

func (n Network) hosts() (bind string, hosts []string, err error) {
	if n.Loopback && n.Interface == "" && n.Advertise == "" {
		return "127.0.0.1", []string{"127.0.0.1"}, nil
	}
	hosts, err = interfaceAddresses(n.Interface)
	if err != nil {
		return "", nil, err
	}
	if n.Interface != "" {
		bind, hosts = hosts[0], hosts[:1]
	}
	if n.Advertise == "" {
		return bind, hosts, nil
	}
	address, err := netip.ParseAddr(n.Advertise)
	if err != nil && strings.ContainsAny(n.Advertise, ":/ ") {
		return "", nil, usererr.Input(fmt.Errorf("%w %s: give an address or a host name, without a port", option.Advertise, n.Advertise))
	}
	if bind == "" && (slices.Contains(hosts, n.Advertise) || address.IsLoopback()) {
		bind = n.Advertise
	}
	return bind, []string{n.Advertise}, nil
}

// interfaceAddresses lists those of one interface, or of all that are up:
// InfiniBand first, then IPv4, then IPv6, and loopback last.
func interfaceAddresses(only string) ([]string, error) {
	interfaces, err := net.Interfaces()
	if err != nil {
		return nil, err
	}
	var names []string
	var ranked [6][]string
	for _, candidate := range interfaces {
		addresses, _ := candidate.Addrs()
		for _, address := range addresses {
			prefix, err := netip.ParsePrefix(address.String())
			ip := prefix.Addr()
			if err != nil || candidate.Flags&net.FlagUp == 0 || ip.Is6() && ip.IsLinkLocalUnicast() {
				continue
			}
			names = append(names, candidate.Name)
			rank := 2
			if ip.IsLoopback() {
				rank = 4
			} else if strings.HasPrefix(candidate.Name, "ib") {
				rank = 0
			}
			if ip.Is6() {
				rank++
			}
			if only == "" || only == candidate.Name {
				ranked[rank] = append(ranked[rank], ip.String())
			}
		}
	}
	if hosts := slices.Concat(ranked[:]...); len(hosts) > 0 {
		return hosts, nil
	}
	return nil, usererr.Input(fmt.Errorf("no network interface %q is up with an address; this node has: %s", only, strings.Join(slices.Compact(names), ", ")))
}
