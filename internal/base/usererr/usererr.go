// Package usererr marks errors that are the user's input, not a failure.
package usererr

import (
	"errors"
	"strconv"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
)

// Err matches, through errors.Is, every error that Input returns.
var Err = errors.New("invalid input")

type inputError struct{ error }

func (e inputError) Unwrap() []error { return []error{e.error, Err} }

// Input marks err as bad input and leaves its text alone. Nil stays nil.
func Input(err error) error {
	if err == nil {
		return nil
	}
	return inputError{err}
}

// Quote shows users' text in a message, shortened and with control characters escaped.
func Quote(text string) string { return strconv.Quote(Shorten(text, 60)) }

// Shorten cuts a text to at most so many characters.
func Shorten(text string, most int) string {
	if utf8.RuneCountInString(text) > most {
		return string([]rune(text)[:most-3]) + "..."
	}
	return text
}

// Nearest returns the candidate that word is most likely a misspelling of, or "".
func Nearest(word string, candidates []string) string {
	best, limit := "", min(max(2, len(word)/3), len(word)-1, 8)
	for _, candidate := range candidates {
		if len(word) > len(candidate)+limit {
			continue
		}
		if distance := levenshtein.ComputeDistance(word, candidate); distance <= limit {
			best, limit = candidate, distance-1
		}
	}
	return best
}
