// Package heading is the first line of a problem that Drover wrote itself.
package heading

import "strings"

// mark is what the line has begun with in every release.
const mark = "# The problem as Drover ran it"

// Line is that line.
const Line = mark + ". A key that is not here is at its default.\n"

// IsIn reports whether a text has such a line.
func IsIn(text string) bool { return strings.Contains(text, mark) }

// MaxSize limits such a problem. It may be larger than the user's, for it spells out
// every leader and step; and it must fit a message to the workers.
const MaxSize = 48 << 20
