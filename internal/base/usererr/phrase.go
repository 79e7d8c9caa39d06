package usererr

import "strings"

// Phrase is a part of a message that the Go API and the command line word differently,
// such as the name of an option. An error carries it by %w, and so has the wording of
// the Go API until ForCommand gives it the other.
type Phrase struct{ InGo, InCommand string }

func (p Phrase) Error() string { return p.InGo }

// Text is users' own, in a message. Wrap it with %w wherever an option follows, so that it is never taken for that option's name.
func Text(text string) Phrase { return Phrase{text, text} }

// PhraseOf keeps both wordings of an error, for another process.
func PhraseOf(err error) Phrase { return Phrase{err.Error(), ForCommand(err)} }

// ForCommand is an error's text with each phrase that it carries as the command line words it.
func ForCommand(err error) string {
	var wrapped []error
	switch e := err.(type) { //nolint:errorlint // this walks the tree of errors itself
	case Phrase:
		return e.InCommand
	case interface{ Unwrap() error }:
		wrapped = []error{e.Unwrap()}
	case interface{ Unwrap() []error }:
		wrapped = e.Unwrap()
	}
	// An error has the texts of those that it wraps in their order, unless it leaves them out.
	var worded strings.Builder
	rest := err.Error()
	for _, inner := range wrapped {
		if inner == nil {
			continue
		}
		if before, after, found := strings.Cut(rest, inner.Error()); found {
			worded.WriteString(before + ForCommand(inner))
			rest = after
		}
	}
	return worded.String() + rest
}
