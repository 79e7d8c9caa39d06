// Package rewards checks whole solves whose cost is zero, negative or without a least value.
package rewards
