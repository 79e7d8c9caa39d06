package team

import wire "github.com/drover-hpc/drover/proto"

// shareCPUs lowers the threads of workers that may run on the same CPUs, so that
// each has its share of them. No rank can tell that alone: it sees its own set, but
// not whether the launcher gave the others the same.
func shareCPUs(hellos []*wire.Hello) {
	type cpu struct {
		host   string
		number int32
	}
	users := map[cpu]int{}
	for _, hello := range hellos {
		for _, number := range hello.GetCpus() {
			users[cpu{hello.GetHost(), number}]++
		}
	}
	for _, hello := range hellos {
		share := 1e-6 // against rounding
		for _, number := range hello.GetCpus() {
			share += 1 / float64(users[cpu{hello.GetHost(), number}])
		}
		if len(hello.GetCpus()) > 0 {
			hello.Threads = max(1, min(hello.GetThreads(), int32(share)))
		}
	}
}
