package arena

import "golang.org/x/sys/unix"

// preferHugePages is advice, which a kernel without them declines harmlessly.
func preferHugePages(mapping []byte) { _ = unix.Madvise(mapping, unix.MADV_HUGEPAGE) }
