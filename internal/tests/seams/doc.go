// Package seams adds a force, a cost and a method from outside the packages that use them,
// and checks whole runs against a plain calculation. Its members show how one is written.
package seams
