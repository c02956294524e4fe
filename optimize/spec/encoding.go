package spec

import (
	"fmt"
	"regexp"
	"strings"
)

// Western words do not have four accented letters in a row. Cyrillic, Greek or
// East Asian ones do, when their bytes are read as Windows-1252.
var notWestern = regexp.MustCompile(`[^[:ascii:]]{4}`)

// checkNameEncoding keeps a garbled name out of tables, exports and addresses.
// guessed holds the characters that were read as Windows-1252.
func (d *decoder) checkNameEncoding(guessed string) error {
	name, line := d.spec.Name, d.lines[keyName]
	if !strings.ContainsAny(name, guessed) {
		return nil
	}
	if strings.ContainsAny(notWestern.FindString(name), guessed) {
		return d.source.errorf(line, "name: the spec is not UTF-8, and its code page is unknown (as Windows-1252 the name is %.60q); save it as UTF-8", name)
	}
	d.spec.Warning = fmt.Sprintf("%s:%d: the spec is not UTF-8, so its name was read as Windows-1252; if %.60q is wrong, save it as UTF-8", d.source, line, name)
	return nil
}

// blameEncoding adds the likely cause to an error that quotes a guessed character.
func blameEncoding(err error, guessed string) error {
	if !strings.ContainsAny(err.Error(), guessed) {
		return err
	}
	return fmt.Errorf("%w (the spec is not UTF-8, so it was read as Windows-1252; save it as UTF-8)", err)
}
