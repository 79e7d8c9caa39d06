// Package e2e tests the installed binary as users run it: as processes, under
// Slurm and MPI, across networks, and in a browser.
package e2e
