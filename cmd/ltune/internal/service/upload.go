package service

import (
	"errors"
	"io"
	"io/fs"
	"mime"
	"mime/multipart"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/traffic"
)

// Limits on a multipart request. Its texts together may have maxBodyBytes.
const (
	maxUploadBytes   = 256 << 20
	maxUploadFiles   = 8
	maxFileNameBytes = 255
	uploadTimeout    = 15 * time.Minute

	uploadPrefix = "files-" // of an upload's folder
)

// upload is a multipart request whose files have been streamed into a folder of their own.
// A file is stored under its index, so that no name from a client reaches the file system.
type upload struct {
	Folder string         `json:"folder"` // its name within parent
	Files  []uploadedFile `json:"files"`

	parent string
	texts  map[string][]string
}

type uploadedFile struct {
	Field string `json:"field"`
	Name  string `json:"name"`
}

func isMultipart(r *http.Request) bool {
	kind, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	return kind == "multipart/form-data"
}

// receive takes files in the given fields only. The caller removes the upload.
func (s *Service) receive(w http.ResponseWriter, r *http.Request, fileFields ...string) (*upload, error) {
	if r.ContentLength > s.config.MaxUploadBytes {
		return nil, s.uploadTooLarge()
	}
	r.Body = http.MaxBytesReader(nil, r.Body, s.config.MaxUploadBytes)
	parts, err := r.MultipartReader()
	if err != nil {
		return nil, param.Invalidf("the body is not multipart/form-data; send it as curl does with -F %s=@FILE", fileFields[0])
	}
	u, err := s.builds.newUpload()
	if err != nil {
		return nil, err
	}
	allow(w, uploadTimeout)
	if err = s.uploads.pass(r.Context(), func() error { return u.read(parts, fileFields) }); err == nil {
		_, _ = io.Copy(io.Discard, r.Body) // net/http notices a client that leaves only after the body's end
		return u, nil
	}
	u.remove()
	_, beyond := errors.AsType[*http.MaxBytesError](err)
	_, onDisk := errors.AsType[*fs.PathError](err)
	_, refused := errors.AsType[problem](err)
	switch { // err itself could show the addresses of the socket
	case beyond:
		return nil, s.uploadTooLarge()
	case errors.Is(err, os.ErrDeadlineExceeded):
		return nil, refuse(http.StatusRequestTimeout, "the upload did not come in time; send all of it within %v", uploadTimeout)
	case onDisk || refused || errors.Is(err, param.ErrInvalid):
		return nil, err
	}
	return nil, param.Invalidf("the upload breaks off, or its parts cannot be read; send it again")
}

func (s *Service) uploadTooLarge() error {
	return refuse(http.StatusRequestEntityTooLarge,
		"the upload is above the limit of %g MiB; gzip a capture, or use ltune fit and ltune build",
		float64(s.config.MaxUploadBytes)/(1<<20))
}

// allow gives a request longer than usual to arrive and to be answered.
func allow(w http.ResponseWriter, patience time.Duration) {
	controller, deadline := http.NewResponseController(w), time.Now().Add(patience)
	// Where these fail, the usual limits hold.
	_ = controller.SetReadDeadline(deadline)
	_ = controller.SetWriteDeadline(deadline.Add(writeTimeout))
}

func (u *upload) read(parts *multipart.Reader, fileFields []string) error {
	for room := maxBodyBytes; ; {
		part, err := parts.NextPart()
		if err == io.EOF { //nolint:errorlint // a body that is cut off gives a wrapped one
			return nil
		} else if err != nil {
			return err
		}
		field := param.Canonical(part.FormName())
		switch {
		case slices.Contains(fileFields, field):
			err = u.store(field, part)
		case part.FileName() != "":
			err = param.Invalidf("the field %.60q takes no file; %s", field, param.Suggest(field, fileFields))
		default:
			var text []byte
			text, err = io.ReadAll(io.LimitReader(part, int64(room)))
			u.texts[field] = append(u.texts[field], string(text))
			if room -= len(field) + len(text) + 1; room <= 0 {
				err = refuse(http.StatusRequestEntityTooLarge,
					"the fields beside the files are above the limit of %d MiB; send fewer", maxBodyBytes>>20)
			}
		}
		if err != nil {
			return err
		}
	}
}

func (u *upload) store(field string, part *multipart.Part) error {
	name := traffic.Printable(strings.ToValidUTF8(baseName(part.FileName()), "?"))
	switch {
	case len(u.Files) == maxUploadFiles:
		return refuse(http.StatusRequestEntityTooLarge, "the upload has more than the limit of %d files; send fewer", maxUploadFiles)
	case len(name) > maxFileNameBytes:
		return param.Invalidf("the name of the file %.40q… has more than %d bytes; shorten it", name, maxFileNameBytes)
	case name == ".":
		name = field
	}
	file, err := os.Create(u.path(len(u.Files)))
	if err != nil {
		return err
	}
	u.Files = append(u.Files, uploadedFile{field, name})
	_, err = io.Copy(file, part)
	return errors.Join(err, file.Close())
}

// baseName leaves out the folders of a path from any system, as a browser does.
func baseName(name string) string { return path.Base(strings.ReplaceAll(name, `\`, "/")) }

func (u *upload) path(index int) string {
	return filepath.Join(u.parent, u.Folder, strconv.Itoa(index))
}

// only opens the one file of a field. It returns nil if there is none.
func (u *upload) only(field string) (file *os.File, name string, err error) {
	inField := func(f uploadedFile) bool { return f.Field == field }
	i := slices.IndexFunc(u.Files, inField)
	if i < 0 {
		return nil, "", nil
	} else if slices.ContainsFunc(u.Files[i+1:], inField) {
		return nil, "", param.Invalidf("%s is given twice; send one", field)
	}
	file, err = os.Open(u.path(i))
	return file, u.Files[i].Name, err
}

// sync makes the files outlast a power cut.
func (u *upload) sync() (failure error) {
	for i := range u.Files {
		file, err := os.OpenFile(u.path(i), os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		failure = errors.Join(failure, file.Sync(), file.Close())
	}
	return failure
}

// remove takes nil too. It has no error to return: a folder that stays is removed at the next start.
func (u *upload) remove() {
	if u != nil {
		os.RemoveAll(filepath.Join(u.parent, u.Folder))
	}
}
