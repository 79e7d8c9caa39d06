// Package wire is the contract between Drover's processes. It follows the
// protocol version, and is not meant for other programs.
package wire

//go:generate go run github.com/bufbuild/buf/cmd/buf@v1.75.0 generate
