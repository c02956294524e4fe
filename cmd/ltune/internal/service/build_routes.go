package service

import (
	"net/http"
)

// whyNoBuilds is empty if builds are on.
func (s *Service) whyNoBuilds() string {
	switch {
	case s.config.NoBuilds:
		return "the service was started with --no-builds"
	case s.config.Token == "":
		return "the service has no token; start it with --token-file, or with LTUNE_TOKEN set"
	case s.library.folder == "":
		return "the service has no folder to publish in; start it with a folder, as in: ltune serve tables/"
	}
	return ""
}

func (s *Service) listBuilds(w http.ResponseWriter, _ *http.Request) error {
	builds := []buildJSON{}
	if s.builds != nil {
		builds = s.builds.list()
	}
	return writeJSON(w, http.StatusOK, map[string][]buildJSON{"builds": builds})
}

func (s *Service) startBuild(w http.ResponseWriter, r *http.Request) error {
	sent, err := s.readSubmission(w, r)
	if err != nil {
		return err
	}
	build, err := s.builds.submit(sent)
	if err != nil {
		sent.Upload.remove()
		return sent.explain(r, err)
	}
	w.Header().Set("Location", "builds/"+build.ID) // relative, to hold under a proxy's prefix
	return writeJSON(w, http.StatusAccepted, build)
}

func (s *Service) findBuild(id string) (buildJSON, error) {
	if s.builds == nil {
		return buildJSON{}, noSuchBuild(id)
	}
	return s.builds.show(id)
}

func (s *Service) showBuild(w http.ResponseWriter, r *http.Request) error {
	build, err := s.findBuild(r.PathValue("id"))
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, build)
}

func (s *Service) cancelBuild(w http.ResponseWriter, r *http.Request) error {
	build, err := s.builds.cancel(r.Context(), r.PathValue("id"))
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, build)
}

func noSuchBuild(id string) error {
	return refuse(http.StatusNotFound, "there is no build %.60q; /v1/builds lists them", id)
}
