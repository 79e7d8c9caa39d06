// Package source checks rules of the code that no linter knows.
package source
