//go:build full

package flocktest

func init() { isFull = true }
