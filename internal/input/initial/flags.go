package initial

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var negated = regexp.MustCompile(`no[nt]?(an)?outlier$`)

// flagColumns lists those in which a file marks rows as outliers, as Movebank's do, unless initial.where has them.
func (l *layout) flagColumns() []int {
	return l.matching(func(column int) bool {
		key := l.key(column)
		marks := key == "visible" || strings.HasSuffix(key, "outlier") && !negated.MatchString(key)
		return marks && !slices.Contains(l.where, column)
	})
}

// noteFlag looks at the row in hand.
func (r *rowReader) noteFlag() {
	for _, column := range r.flagged {
		cell := r.Cells[column]
		isSet, err := strconv.ParseBool(cell)
		isVisibility := r.key(column) == "visible"
		if err != nil || isSet == isVisibility {
			continue
		}
		advice := fmt.Sprintf("its column %s is %s", r.Label(column), cell)
		if isVisibility && len(cell) > 1 {
			advice += fmt.Sprintf(`, so initial.where = { %s = "true" } leaves it out`, r.Label(column))
		}
		if r.flags == nil {
			r.flags = map[int32]string{}
		}
		r.flags[int32(r.Line)] = advice
		return
	}
}
