package initial

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/drover-hpc/drover/internal/base/usererr"
	"github.com/drover-hpc/drover/internal/format/table"
	"github.com/drover-hpc/drover/problem"
)

// This file is about ids that are not what they seem.

var endsInID = regexp.MustCompile(`(?:[-_. ][iI]|[a-z]I)[dD]$`)

// idCandidates lists the columns with a name such as Vehicle_ID, which may or may not be the individuals'.
func (l *layout) idCandidates() []int {
	const most = 6 // each may take a reading of the file
	columns := l.matching(func(column int) bool {
		return l.Names != nil && endsInID.MatchString(l.Names[column]) && !slices.Contains(frameNames, l.key(column))
	})
	return columns[:min(len(columns), most)]
}

// guessID takes one of those, if the velocities cannot be had without ids. Otherwise a group_id
// would only have a good file refused.
func (l *layout) guessID(f source, guess int) {
	candidates := slices.DeleteFunc(l.idCandidates(), func(column int) bool { return slices.Contains(l.where, column) || l.holdsSpecies(column) })
	if l.id == absent && f.ID == (problem.Column{}) && l.mustDerive && guess < len(candidates) {
		l.id, l.hasOtherIDs = candidates[guess], guess+1 < len(candidates)
	}
}

// looseID is an id without its case, its accents, and any marks at its end.
func looseID(id string) string {
	bare := strings.TrimRightFunc(id, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	if bare == "" {
		return id
	}
	if !strings.ContainsFunc(bare, func(r rune) bool { return r > unicode.MaxASCII }) {
		return strings.ToLower(bare)
	}
	return strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Mn, r) {
			return -1
		}
		return r
	}, norm.NFKD.String(cases.Fold().String(bare)))
}

// end is where a track begins or ends, beside the chosen instant.
type end struct {
	id   string
	line int
	at   int // 0 before the instant, 1 at it, and 2 after it
}

// warnOfBrokenTracks looks for one that ends where another begins, under all but the same id.
func (t *tracks) warnOfBrokenTracks(r *rowReader, present []*track) {
	lastRows := map[string]end{}
	var firstRows []end
	note := func(own *track, id string, line int) {
		hasBefore := own != nil && own.sides[0].gap > 0
		hasAfter := own != nil && own.sides[1].gap > 0
		switch {
		case line > 0 && !hasAfter && t.nearest[1] > 0:
			lastRows[looseID(id)] = end{id, line, 1}
		case line == 0 && !hasAfter:
			lastRows[looseID(id)] = end{id, own.sides[0].line, 0}
		}
		switch {
		case line > 0 && !hasBefore && t.nearest[0] > 0:
			firstRows = append(firstRows, end{id, line, 1})
		case line == 0 && !hasBefore:
			firstRows = append(firstRows, end{id, own.sides[1].line, 2})
		}
	}
	for i, id := range r.ids {
		if !table.IsMissing(id) {
			note(present[i], id, int(r.lines[i]))
		}
	}
	for _, own := range t.order {
		if !own.isPresent {
			note(own, own.id, 0)
		}
	}
	for _, first := range firstRows {
		if last, found := lastRows[looseID(first.id)]; found && last.id != first.id && last.at < first.at {
			r.brokenTrack = fmt.Sprintf(`id %s ends on line %d, where id %s begins on line %d; if they are one individual, set initial.match_ids = "loose", and else "exact"`,
				quoteID(last.id, first.id), last.line, quoteID(first.id, last.id), first.line)
			return
		}
	}
}

// quoteID spells out an id that would look like another.
func quoteID(id, other string) string {
	if norm.NFC.String(id) == norm.NFC.String(other) {
		return fmt.Sprintf("%+.60q", id)
	}
	return usererr.Quote(id)
}

func isUntracked(id string) bool { return id == "-1" || id == "-1.0" }

// dropUntracked leaves out the rows with the id −1, which trackers give to what is in no track.
// Among other negative ids it is one like them.
func (r *rowReader) dropUntracked() {
	isNegative := func(id string) bool { return strings.HasPrefix(id, "-") && !isUntracked(id) && !table.IsMissing(id) }
	if r.file.Outliers == "keep" || slices.ContainsFunc(r.ids, isNegative) {
		return
	}
	if r.tracks != nil {
		r.tracks.order = slices.DeleteFunc(r.tracks.order, func(own *track) bool { return isUntracked(own.id) })
	}
	first := slices.IndexFunc(r.ids, isUntracked)
	if first < 0 || !slices.ContainsFunc(r.ids, func(id string) bool { return !isUntracked(id) }) {
		return
	}
	var kept []int
	for i, id := range r.ids {
		if !isUntracked(id) {
			kept = append(kept, i)
		}
	}
	remark := fmt.Sprintf("rows left out for the id -1, which is no particle: %d, the first on line %d", r.count()-len(kept), r.lines[first])
	if r.file.Outliers == "drop" {
		r.notes = append(r.notes, remark)
	} else {
		r.warnings = append(r.warnings, remark+`; initial.outliers = "drop" agrees to that, and "keep" keeps them`)
	}
	r.keepOnly(kept)
	r.clocks, r.shifts = pick(r.clocks, kept, 1), pick(r.shifts, kept, 3)
}
