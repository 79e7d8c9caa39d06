// Package block fixes how many particles are worked on together.
package block

// Size is the most particles in a block. Shards are whole blocks, and sums are rounded
// within a block, so another size would change the bits of every answer.
const Size = 256

// Count is the number of blocks that hold so many particles.
func Count(particles int) int { return (particles + Size - 1) / Size }
