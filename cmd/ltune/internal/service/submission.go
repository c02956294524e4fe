package service

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"slices"

	"github.com/ltune/ltune/optimize"
	"github.com/ltune/ltune/optimize/spec"
	"github.com/ltune/ltune/sim/param"
)

// The fields of a spec that is sent with the files that it names.
const specField, fileField = "spec", "file"

// submission is a spec as a client sent it.
type submission struct {
	Spec []byte `json:"spec,omitempty"`
	// FileName names the table if the spec does not, as it does for ltune build.
	FileName string  `json:"file_name,omitempty"`
	Upload   *upload `json:"upload,omitempty"` // nil if the spec came without other files
}

// readSubmission takes a body that is a spec, or a multipart one. The caller removes the Upload.
func (s *Service) readSubmission(w http.ResponseWriter, r *http.Request) (sent submission, err error) {
	if !isMultipart(r) {
		sent.Spec, err = readBody(r, "send a large spec as curl does with -F spec=@FILE")
		return sent, err
	}
	u, err := s.receive(w, r, specField, fileField)
	if err != nil {
		return sent, err
	}
	if sent, err = u.submission(); err == nil && len(u.Files) > 1 {
		sent.Upload = u
	} else {
		u.remove()
	}
	return sent, err
}

func (u *upload) submission() (sent submission, err error) {
	for field := range u.texts {
		return sent, param.Invalidf("this route has no field %.60q; send %s, and each file that it names as %s",
			field, specField, fileField)
	}
	file, name, err := u.only(specField)
	if file == nil {
		return sent, cmp.Or(err, param.Invalidf("the field %s is missing; send it as curl does with -F spec=@FILE", specField))
	}
	defer file.Close()
	if name != specField {
		sent.FileName = name
	}
	sent.Spec, err = io.ReadAll(file)
	return sent, err
}

// withSubmission lends a handler the request's spec, and removes its files afterwards.
func (s *Service) withSubmission(handle func(http.ResponseWriter, *http.Request, optimize.Spec) error) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		sent, err := s.readSubmission(w, r)
		if err != nil {
			return err
		}
		parsed, err := sent.parse()
		sent.Upload.remove()
		if err != nil {
			return sent.explain(r, err)
		}
		return handle(w, r, parsed)
	}
}

func (sent submission) parse() (optimize.Spec, error) {
	parsed, err := spec.ParseWith(sent.Spec, sent.open)
	if parsed.Name == "" && sent.FileName != "" {
		parsed.Name = spec.NameOfFile(sent.FileName)
	}
	return parsed, err
}

// open finds a file among those that came with the spec, and nowhere else.
func (sent submission) open(name string) (fs.File, error) {
	if u := sent.Upload; u != nil {
		if i := slices.Index(u.Files, uploadedFile{fileField, baseName(name)}); i >= 0 {
			return os.Open(u.path(i))
		}
	}
	return nil, param.Invalidf("this spec cannot name a file that does not come with it; send %.200q too", baseName(name))
}

// explain adds a hint to the error of a spec that curl has mangled.
func (sent submission) explain(r *http.Request, err error) error {
	mangled := r.Header.Get("Content-Type") == "application/x-www-form-urlencoded" && !bytes.ContainsRune(sent.Spec, '\n')
	if mangled && errors.Is(err, param.ErrInvalid) {
		return fmt.Errorf("%w (the body is one line: curl -d removes line breaks, and --data-binary keeps them)", err)
	}
	return err
}
