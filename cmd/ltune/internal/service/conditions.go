package service

import (
	"cmp"
	"errors"
	"net/http"
	"strings"
)

const ifMatch, ifNoneMatch = "If-Match", "If-None-Match"

// errNotModified is answered with an empty 304.
var errNotModified = errors.New("not modified")

func isConditional(r *http.Request) bool {
	return r.Header[ifMatch] != nil || r.Header[ifNoneMatch] != nil
}

// restoreTags removes what Apache appends to an ETag when it compresses an answer, and leaves on when the tag comes back.
func restoreTags(header http.Header) {
	for _, name := range []string{ifMatch, ifNoneMatch} {
		for i, tags := range header[name] {
			header[name][i] = strings.NewReplacer(`-gzip"`, `"`, `-br"`, `"`).Replace(tags)
		}
	}
}

// checkConditions follows RFC 9110, 13.2.2, for a resource that exists. tag is empty if it has no ETag.
// No resource has a date, so the conditions on dates do not apply.
func checkConditions(r *http.Request, tag string) error {
	wanted, unwanted := r.Header[ifMatch], r.Header[ifNoneMatch]
	switch {
	case wanted != nil && tag == "" && !listsTag(wanted, tag):
		return refuse(http.StatusPreconditionFailed, "If-Match cannot hold, since only downloads have an ETag; leave it out")
	case wanted != nil && !listsTag(wanted, tag):
		return refuse(http.StatusPreconditionFailed, "If-Match does not hold, since the ETag is %s; send that, without W/, or leave the header out", tag)
	case !listsTag(unwanted, tag) && !listsTag(unwanted, "W/"+tag): // a proxy that compresses may mark the tag as weak
		return nil
	case r.Method == http.MethodGet || r.Method == http.MethodHead:
		return errNotModified
	}
	return refuse(http.StatusPreconditionFailed, "If-None-Match does not hold, since the resource exists; leave it out")
}

func listsTag(headers []string, tag string) bool {
	for given := range strings.SplitSeq(strings.Join(headers, ","), ",") {
		if given = strings.TrimSpace(given); given == "*" || given == tag && strings.HasSuffix(tag, `"`) {
			return true
		}
	}
	return false
}

// checkUntagged checks the conditions of a route without an ETag. That its table or build is missing comes first.
func (s *Service) checkUntagged(r *http.Request) error {
	failure := checkConditions(r, "")
	if failure == nil {
		return nil
	}
	var missing error
	if name := r.PathValue("name"); name != "" {
		_, missing = s.library.current().find(name)
	} else if id := r.PathValue("id"); id != "" {
		_, missing = s.findBuild(id)
	}
	return cmp.Or(missing, failure)
}
