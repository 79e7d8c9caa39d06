package formula

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser"
)

// fromMATLAB keeps every character in its place, for messages.
var fromMATLAB = strings.NewReplacer(".^", " ^", ".*", " *", "./", " /", "~=", "!=")

func (g grammar) parse(text string) (*parser.Tree, error) {
	if err := g.refuseFloorDivision(text); err != nil {
		return nil, err
	}
	tree, err := parser.Parse(text)
	if err != nil {
		tree, err = parser.Parse(fromMATLAB.Replace(text))
	}
	if syntax, ok := errors.AsType[*file.Error](err); ok {
		err = fmt.Errorf("at character %d: %s", syntax.From+1, syntax.Message)
	}
	return tree, err
}

// comment matches either kind. The group is the first word after //, if a word follows.
var comment = regexp.MustCompile(`(?s:/\*.*?\*/)|//[ \t]*(\pL[\pL\d]*)?.*`)

// refuseFloorDivision tells Python's r//2 from a remark. The parser takes both for a comment.
func (g grammar) refuseFloorDivision(text string) error {
	for _, match := range comment.FindAllStringSubmatchIndex(text, -1) {
		if text[match[0]+1] == '*' {
			continue
		}
		if match[2] < 0 || g.isKnown(text[match[2]:match[3]]) {
			return fmt.Errorf(`at character %d: "//" is no operator here; divide with "/"`, utf8.RuneCountInString(text[:match[0]])+1)
		}
	}
	return nil
}

func (g grammar) isKnown(name string) bool {
	_, isConstant := constants[name]
	return slices.Contains(g.variables, name) || isConstant || unary[name] != nil || binary[name] != nil
}
