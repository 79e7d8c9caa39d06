package disk

import (
	"path/filepath"
	"strings"
	"sync"
)

// Interceptor stands between a Disk and an operation, which it may run or not.
type Interceptor func(name, path string, operation func() error) error

var interceptors struct {
	sync.RWMutex
	byDirectory map[string]Interceptor
}

// Intercept passes every operation in a directory through interceptor, until undo.
// It is how tests fail, stop and hang the file system, for workers in goroutines too.
func Intercept(directory string, interceptor Interceptor) (undo func()) {
	interceptors.Lock()
	defer interceptors.Unlock()
	if interceptors.byDirectory == nil {
		interceptors.byDirectory = map[string]Interceptor{}
	}
	interceptors.byDirectory[directory] = interceptor
	return func() {
		interceptors.Lock()
		defer interceptors.Unlock()
		delete(interceptors.byDirectory, directory)
	}
}

func intercepted(name, path string, operation func() error) error {
	var found Interceptor
	interceptors.RLock()
	for directory, interceptor := range interceptors.byDirectory {
		if path == directory || strings.HasPrefix(path, directory+string(filepath.Separator)) {
			found = interceptor
		}
	}
	interceptors.RUnlock()
	if found == nil {
		return operation()
	}
	return found(name, path, operation)
}
