package service

import (
	"context"
	"encoding/json"
	"errors"
	"mime"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/ltune/ltune/cmd/ltune/internal/report"
	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize/advice"
	"github.com/ltune/ltune/sim/param"
)

const reviewTimeout = 2 * time.Minute

type adviceJSON struct {
	Digest    string   `json:"digest"`
	Sentences []string `json:"sentences"`
	// Assumptions are those of the proof, if there is one.
	Assumptions []string `json:"assumptions,omitempty"`
	advice.Recommendation
}

func (s *Service) showAdvice(w http.ResponseWriter, r *http.Request, e *entry) error {
	body, err := s.review(w, r, &e.advice, func(ctx context.Context) ([]byte, error) {
		recommendation, err := advice.For(ctx, e.table, advice.Options{Workers: s.curveWorkers()})
		if errors.Is(err, param.ErrInvalid) {
			return nil, refuse(http.StatusUnprocessableEntity, "cannot simulate: %v", err)
		} else if err != nil {
			return nil, err
		}
		j := adviceJSON{Digest: e.table.Digest(), Sentences: recommendation.Sentences(), Recommendation: recommendation}
		if j.Proved {
			j.Assumptions = lut.ProofAssumptions(e.table.Recorded())
		}
		return json.Marshal(j)
	})
	if err == nil {
		write(w, http.StatusOK, jsonType, body)
	}
	return err
}

// downloadReport sends an attachment, so that the report never runs under the service's origin.
func (s *Service) downloadReport(w http.ResponseWriter, r *http.Request, e *entry) error {
	body, err := s.review(w, r, &e.report, func(ctx context.Context) ([]byte, error) {
		return report.For(ctx, e.table, report.Options{Workers: s.curveWorkers()})
	})
	if err == nil {
		name := downloadName(e, exportKey{}) + "_report.html"
		w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name}))
		write(w, http.StatusOK, "text/html; charset=utf-8", body)
	}
	return err
}

// review returns what is kept for a version of a table, and works it out if it is the first to ask.
func (s *Service) review(
	w http.ResponseWriter, r *http.Request, kept *atomic.Pointer[[]byte], work func(context.Context) ([]byte, error),
) ([]byte, error) {
	if kept.Load() == nil {
		allow(w, reviewTimeout+longestWait)
		err := s.simulate(r, s.reviews, reviewTimeout, "ltune report", func(ctx context.Context) error {
			if kept.Load() != nil { // another request has done it meanwhile
				return nil
			}
			body, err := work(ctx)
			if err == nil {
				kept.Store(&body)
			}
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	return *kept.Load(), nil
}
