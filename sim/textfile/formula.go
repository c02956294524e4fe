package textfile

import (
	"regexp"
	"strings"
)

var signedNumber = regexp.MustCompile(`^[+-](\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?$`)

// Inert returns a cell for CSV output that a spreadsheet will not run as a
// formula: text that starts like one gets a leading apostrophe. Numbers stay as
// they are. The result still needs CSV quoting, as encoding/csv does.
func Inert(cell string) string {
	trimmed := strings.TrimSpace(cell)
	if trimmed != "" && strings.ContainsRune("=+-@＝＋－＠", []rune(trimmed)[0]) && !signedNumber.MatchString(trimmed) {
		return "'" + cell
	}
	return cell
}
