package team

import (
	"testing"

	wire "github.com/drover-hpc/drover/proto"
)

func TestRanksShareTheCPUsThatTheyHaveInCommon(t *testing.T) {
	eight := []int32{0, 1, 2, 3, 4, 5, 6, 7}
	ranks := func(count int, host string, cpus []int32) (hellos []*wire.Hello) {
		for range count {
			hellos = append(hellos, &wire.Hello{Host: host, Cpus: cpus, Threads: 8})
		}
		return hellos
	}
	for name, c := range map[string]struct {
		hellos []*wire.Hello
		want   int32
	}{
		"unbound":            {ranks(8, "a", eight), 1},
		"fewer than CPUs":    {ranks(3, "a", eight[:6]), 2},
		"more than CPUs":     {ranks(9, "a", eight), 1},
		"bound":              {append(ranks(1, "a", eight[:4]), ranks(1, "a", eight[4:])...), 4},
		"bound by socket":    {append(ranks(2, "a", eight[:4]), ranks(2, "a", eight[4:])...), 2},
		"on two hosts":       {append(ranks(1, "a", eight), ranks(1, "b", eight)...), 8},
		"with --threads set": {ranks(8, "a", nil), 8},
	} {
		shareCPUs(c.hellos)
		for rank, hello := range c.hellos {
			if hello.GetThreads() != c.want {
				t.Errorf("%s: rank %d has %d threads, want %d", name, rank, hello.GetThreads(), c.want)
			}
		}
	}
}
