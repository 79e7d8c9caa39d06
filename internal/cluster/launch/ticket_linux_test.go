package launch

import (
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"
)

// Listing is what makes NFS forget that a name was missing.
func TestLookingForATicketListsTheNearestDirectory(t *testing.T) {
	directory := t.TempDir()
	watcher, err := unix.InotifyInit1(unix.IN_NONBLOCK)
	if err != nil {
		t.Skip("needs inotify:", err)
	}
	defer func() { _ = unix.Close(watcher) }()
	if _, err := unix.InotifyAddWatch(watcher, directory, unix.IN_ACCESS); err != nil {
		t.Fatal(err)
	}
	if _, err := (Place{Directory: filepath.Join(directory, "not", "yet")}).Read(nil); err == nil {
		t.Fatal("found a ticket")
	}
	if _, err := unix.Read(watcher, make([]byte, 4096)); err != nil {
		t.Error("the directory was not listed:", err)
	}
}
