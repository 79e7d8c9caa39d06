package table

import (
	"bytes"
	"fmt"
	"regexp"
	"strconv"
)

// This file tells the forms of JSON apart by their first bytes, to advise a line that makes a table of each.

var (
	jsonStart   = regexp.MustCompile(`^(\{\s*"|\[\s*[\[{])`)
	jsonLines   = regexp.MustCompile(`^\{[^\n]*\}\s*\n\s*\{`)
	jsonRecords = regexp.MustCompile(`^\{(?:[^\[{]|\[[^\[\]{]*\]|\{[^\[{}]*\})*?"([\w .-]+)"\s*:\s*\[\s*\{`)
	// orients are the forms of pandas that it does not find out itself.
	orients = map[string]*regexp.Regexp{
		"split": regexp.MustCompile(`^\{\s*"columns"\s*:\s*\[\s*"`),
		"table": regexp.MustCompile(`^\{\s*"schema"\s*:\s*\{\s*"fields"`),
		"index": regexp.MustCompile(`^\{\s*"\d+"\s*:\s*\{\s*"\D`),
	}
)

func adviseOnJSON(head []byte) string {
	const advice = "this is JSON; make a table of it in Python: "
	if !jsonStart.Match(head) {
		return ""
	}
	for orient, start := range orients {
		if start.Match(head) {
			return advice + fmt.Sprintf(`pandas.read_json(FILE, orient=%q, convert_dates=False, precise_float=True)`, orient) + toCSV
		}
	}
	records := `pandas.read_json(FILE, convert_dates=False, precise_float=True).to_dict("records")`
	first := bytes.TrimLeft(head, "[ \t\r\n") // record
	if jsonLines.Match(head) {
		records = "[json.loads(line) for line in open(FILE) if line.strip()]"
	} else if key := jsonRecords.FindSubmatch(head); key != nil {
		records = "json.load(open(FILE))[" + strconv.Quote(string(key[1])) + "]"
		first = head[len(key[0])-1:]
	}
	inner := jsonRecords.FindSubmatch(first)
	if inner == nil {
		return advice + "pandas.json_normalize(" + records + ")" + toCSV
	}
	// Each record is a frame, with a list of those in it.
	return advice + fmt.Sprintf(`pandas.json_normalize([{**frame, %[2]q: 0, **row} for frame in %[1]s for row in frame[%[2]q]]).drop(columns=%[2]q)`,
		records, inner[1]) + toCSV
}
