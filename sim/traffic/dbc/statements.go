package dbc

import (
	"encoding/hex"
	"fmt"
	"iter"
	"regexp"
	"strings"

	"go.einride.tech/can/pkg/dbc"

	"github.com/ltune/ltune/sim/traffic/reader"
)

// The parser stops at a file's first fault, and files in daily use have many: in signals, in comments, in names.
// So it is given one statement at a time, and only those that matter.

// statements visits the statements about messages and attributes, each with the number of its first line.
func statements(text string) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		var number, first int
		var open strings.Builder // a statement that waits for its semicolon
		inComment := false
		for line := range strings.Lines(text) {
			number++
			line = strings.TrimSpace(line)
			keyword, rest := cutWord(line)
			switch {
			case inComment || keyword == dbc.KeywordComment:
				inComment = commentGoesOn(line, inComment)
				continue
			case open.Len() > 0 && !endsInSemicolon[keyword] && !strings.Contains(line, ":"): // it goes on
			case keyword == dbc.KeywordMessage || keyword == dbc.KeywordSignal || endsInSemicolon[keyword]:
				if open.Len() > 0 && !yield(first, open.String()+";") {
					return
				}
				if open.Reset(); rest == "" {
					continue // the list of keywords at the top
				}
				if first = number; !endsInSemicolon[keyword] {
					if !yield(number, line) {
						return
					}
					continue
				}
			case open.Len() == 0:
				continue
			}
			for {
				part, after, ended := cutUnquoted(line, ';')
				if open.WriteString(part + " "); !ended {
					break
				}
				if !yield(first, open.String()+";") {
					return
				}
				open.Reset()
				line, first = strings.TrimSpace(after), number
				if keyword, _ := cutWord(line); !endsInSemicolon[keyword] {
					break
				}
			}
		}
		if open.Len() > 0 {
			yield(first, open.String()) // cut off, which is for the parser to say
		}
	}
}

var endsInSemicolon = map[dbc.Keyword]bool{
	dbc.KeywordAttribute: true, dbc.KeywordAttributeDefault: true, dbc.KeywordAttributeValue: true, dbc.KeywordMessageTransmitters: true,
}

func cutWord(line string) (dbc.Keyword, string) {
	end := strings.IndexAny(line, " \t\"")
	if end < 0 {
		return dbc.Keyword(line), ""
	}
	return dbc.Keyword(line[:end]), strings.TrimSpace(line[end:])
}

func cutUnquoted(text string, separator byte) (before, after string, found bool) {
	quoted := false
	for i := range len(text) {
		if quoted = quoted != (text[i] == '"'); text[i] == separator && !quoted {
			return text[:i], text[i+1:], true
		}
	}
	return text, "", false
}

// commentGoesOn reports whether a comment's text continues on the next line. Writers differ in how they escape quotes.
func commentGoesOn(line string, inText bool) bool {
	if end, closed := strings.CutSuffix(line, ";"); closed && strings.HasSuffix(strings.TrimSpace(end), `"`) {
		return false
	}
	return inText != ((strings.Count(line, `"`)-strings.Count(line, `\"`))%2 == 1)
}

// parse returns the last definition in a text. Its error quotes the statement.
func parse[T dbc.Def](preamble, statement string) (T, error) {
	var def T
	parser := dbc.NewParser("", []byte(preamble+escapeNames(statement)))
	if err := parser.Parse(); err != nil {
		return def, fmt.Errorf("cannot read %.80q (%s); correct or remove that line", reader.Printable(statement), err.Reason())
	}
	def, ok := parser.Defs()[len(parser.Defs())-1].(T)
	if !ok {
		return def, fmt.Errorf("cannot read %.80q; correct or remove that line", reader.Printable(statement))
	}
	return def, nil
}

var (
	wordOrText = regexp.MustCompile(`"[^"]*"|[^\s:;,"]+`)
	numeral    = regexp.MustCompile(`^[-+]?[0-9.]+([eE][-+]?[0-9]+)?$`)
)

const escapeMark = "_escaped_"

// escapeNames spells in hex the names that the parser refuses, such as those with an umlaut or a leading digit.
func escapeNames(statement string) string {
	return wordOrText.ReplaceAllStringFunc(statement, func(word string) string {
		if word[0] == '"' || dbc.Identifier(word).Validate() == nil || numeral.MatchString(word) {
			return word
		}
		return escapeMark + hex.EncodeToString([]byte(word))
	})
}

func unescape(name dbc.Identifier) string {
	digits, escaped := strings.CutPrefix(string(name), escapeMark)
	if word, err := hex.DecodeString(digits); escaped && err == nil {
		return string(word)
	}
	return string(name)
}
