package service

import (
	"context"
	"crypto/rand"
	"log/slog"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/optimize"
)

const (
	maxPendingBuilds = 16 // queued or running
	maxEndedBuilds   = 100
)

type buildState string

const (
	queued    buildState = "queued"
	running   buildState = "running"
	done      buildState = "done"
	failed    buildState = "failed"
	cancelled buildState = "cancelled"
)

func (s buildState) pending() bool { return s == queued || s == running }

type buildJSON struct {
	ID       string         `json:"id"`
	Name     string         `json:"name"`
	State    buildState     `json:"state"`
	Nodes    int            `json:"nodes"`
	Stage    optimize.Stage `json:"stage,omitempty"`
	Done     int            `json:"done"`
	Total    int            `json:"total"`
	Reused   int            `json:"reused"`
	Created  time.Time      `json:"created"`
	Started  time.Time      `json:"started,omitzero"`
	Finished time.Time      `json:"finished,omitzero"`
	Table    string         `json:"table,omitempty"`
	Digest   string         `json:"digest,omitempty"`
	Warning  string         `json:"warning,omitempty"`
	Error    string         `json:"error,omitempty"`
}

type job struct {
	buildRecord
	stop  context.CancelFunc // set while it runs
	ended chan struct{}      // closed when it has stopped running
}

// buildQueue runs builds one at a time, in the order of their submission.
type buildQueue struct {
	config  Config
	library *library
	metrics *metrics
	records *buildRecords
	wake    chan struct{}

	mutex   sync.Mutex
	claimed bool   // the folder of records is this service's
	jobs    []*job // oldest first
}

// openBuildQueue claims the folder at once if the user has asked for builds, by giving a token. Under a fresh token
// it does so only for unfinished builds, so that a service that is merely read writes nothing and locks nobody out.
func openBuildQueue(config Config, l *library, m *metrics) (*buildQueue, error) {
	q := &buildQueue{config: config, library: l, metrics: m, records: newBuildRecords(l.folder), wake: make(chan struct{}, 1)}
	if !config.FreshToken {
		return q, q.claim("start with --no-builds")
	}
	unfinished := func(r buildRecord) bool { return r.State.pending() }
	if slices.ContainsFunc(q.records.load(slog.New(slog.DiscardHandler)), unfinished) {
		if err := q.claim("build there"); err != nil {
			config.Log.Warn("not resuming builds", "error", err)
		}
	}
	return q, nil
}

// claim takes over the folder of records, with the builds in it.
func (q *buildQueue) claim(otherwise string) error {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	if q.claimed {
		return nil
	}
	if err := q.records.claim(otherwise); err != nil {
		return err
	}
	records := q.records.load(q.config.Log)
	q.records.sweep(records)
	for _, record := range records {
		if record.State == running {
			record.State = queued
		}
		q.jobs = append(q.jobs, &job{buildRecord: record})
	}
	q.claimed = true
	q.metrics.pendingBuilds.Set(float64(q.pending()))
	q.wakeUp()
	return nil
}

// claimForRequest answers a failure as a conflict. Only the user who started the service can meet it, so it may show a path.
func (q *buildQueue) claimForRequest() error {
	if err := q.claim("serve another folder"); err != nil {
		return refuse(http.StatusConflict, "%v", err)
	}
	return nil
}

func (q *buildQueue) newUpload() (*upload, error) {
	if err := q.claimForRequest(); err != nil {
		return nil, err
	}
	return q.records.newUpload()
}

func (q *buildQueue) wakeUp() {
	select {
	case q.wake <- struct{}{}:
	default:
	}
}

func (q *buildQueue) pending() (count int) {
	for _, j := range q.jobs {
		if j.State.pending() {
			count++
		}
	}
	return count
}

// submit returns only when the build is on disk, so that one which was accepted survives a crash.
func (q *buildQueue) submit(sent submission) (buildJSON, error) {
	plan, err := q.plan(sent)
	if err == nil {
		err = q.claimForRequest()
	}
	if err != nil {
		return buildJSON{}, err
	}
	q.mutex.Lock()
	defer q.mutex.Unlock()
	if q.pending() >= maxPendingBuilds {
		return buildJSON{}, refuse(http.StatusTooManyRequests, "%d builds are pending, which is the limit; wait for one to end, or cancel one", maxPendingBuilds)
	}
	j := &job{buildRecord: buildRecord{submission: sent, buildJSON: buildJSON{
		ID: strings.ToLower(rand.Text()[:12]), Name: plan.spec.Name, State: queued, Nodes: plan.nodes, Total: plan.nodes, Created: time.Now().UTC(),
	}}}
	if len(q.jobs) > 0 {
		j.Sequence = q.jobs[len(q.jobs)-1].Sequence + 1
	}
	if err := q.records.save(j.buildRecord); err != nil {
		return buildJSON{}, err
	}
	q.jobs = append(q.jobs, j)
	q.metrics.pendingBuilds.Inc()
	q.log(j).Info("build queued", "nodes", j.Nodes)
	q.wakeUp()
	return j.buildJSON, nil
}

func (q *buildQueue) log(j *job) *slog.Logger {
	return q.config.Log.With("build", j.ID, "table", j.Name)
}

// list returns the newest first.
func (q *buildQueue) list() []buildJSON {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	builds := []buildJSON{}
	for _, j := range slices.Backward(q.jobs) {
		builds = append(builds, j.buildJSON)
	}
	return builds
}

func (q *buildQueue) find(id string) (*job, error) {
	i := slices.IndexFunc(q.jobs, func(j *job) bool { return j.ID == id })
	if i < 0 {
		return nil, noSuchBuild(id)
	}
	return q.jobs[i], nil
}

func (q *buildQueue) show(id string) (buildJSON, error) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	j, err := q.find(id)
	if err != nil {
		return buildJSON{}, err
	}
	return j.buildJSON, nil
}

// cancel waits for a running build to stop, so that success means that nothing will be published.
func (q *buildQueue) cancel(ctx context.Context, id string) (buildJSON, error) {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	j, err := q.find(id)
	if err != nil {
		return buildJSON{}, err
	}
	if j.State == running {
		j.stop()
		q.mutex.Unlock()
		select {
		case <-j.ended:
		case <-ctx.Done():
		}
		q.mutex.Lock()
	}
	switch j.State {
	case queued:
		q.end(j, cancelled)
	case running:
		return buildJSON{}, ctx.Err()
	case done, failed:
		return buildJSON{}, refuse(http.StatusConflict, "build %s has ended as %s, so it cannot be cancelled", id, j.State)
	}
	return j.buildJSON, nil
}

func (q *buildQueue) work(ctx context.Context) {
	defer q.records.close()
	for ctx.Err() == nil {
		if !q.runNext(ctx) {
			select {
			case <-q.wake:
			case <-ctx.Done():
			}
		}
	}
}

// runNext runs the oldest queued build, and reports whether there was one.
func (q *buildQueue) runNext(service context.Context) bool {
	ctx, stop := context.WithCancel(service)
	defer stop()
	j := q.begin(stop)
	if j == nil {
		return false
	}
	result, err := q.build(ctx, j)

	q.mutex.Lock()
	defer q.mutex.Unlock()
	defer close(j.ended)
	switch {
	case result.Table != nil:
		j.Table, j.Digest, j.Nodes, j.Done = j.Name, result.Table.Digest(), result.Table.Len(), j.Total
		j.Warning = warningOf(result.Table, q.describe(err))
		q.end(j, done)
	case service.Err() != nil:
		j.State = queued
		q.log(j).Info("build interrupted; the next start resumes it")
	case ctx.Err() != nil:
		q.end(j, cancelled)
	default:
		j.Error = q.describe(err)
		q.end(j, failed)
	}
	return true
}

func (q *buildQueue) begin(stop context.CancelFunc) *job {
	q.mutex.Lock()
	defer q.mutex.Unlock()
	i := slices.IndexFunc(q.jobs, func(j *job) bool { return j.State == queued })
	if i < 0 {
		return nil
	}
	j := q.jobs[i]
	j.State, j.Started, j.stop, j.ended = running, time.Now().UTC(), stop, make(chan struct{})
	q.log(j).Info("build started")
	return j
}

// build plans again, because the folder or the limits may have changed while the job waited.
func (q *buildQueue) build(ctx context.Context, j *job) (optimize.BuildResult, error) {
	q.library.scan(time.Now())
	plan, err := q.plan(j.submission)
	if err != nil {
		return optimize.BuildResult{}, err
	}
	defer q.library.adopt(plan.path) // the table is in service before the build shows as done
	return optimize.Build(ctx, plan.spec, plan.path, optimize.BuildOptions{Workers: q.config.Workers, Progress: func(p optimize.Progress) {
		q.mutex.Lock()
		defer q.mutex.Unlock()
		j.Stage, j.Done, j.Total, j.Reused = p.Stage, p.Done, p.Total, p.Reused
	}})
}

// describe keeps the server's paths from clients.
func (q *buildQueue) describe(err error) string {
	if err == nil {
		return ""
	}
	return strings.ReplaceAll(err.Error(), q.library.folder+string(filepath.Separator), "")
}

// warningOf adds to a build's shortfall, which may be empty, the nodes that a plant cannot rely on.
func warningOf(table *lut.Table, shortfall string) string {
	parts := append([]string{shortfall}, table.NodeWarnings()...)
	return strings.TrimPrefix(strings.Join(parts, ". "), ". ")
}

// end records the outcome, and forgets the oldest ended builds.
func (q *buildQueue) end(j *job, state buildState) {
	defer j.Upload.remove() // only once the record no longer names it
	j.State, j.Finished, j.submission = state, time.Now().UTC(), submission{}
	q.metrics.pendingBuilds.Dec()
	q.metrics.builds.WithLabelValues(string(state)).Inc()
	if trouble := j.Error + j.Warning; trouble != "" {
		q.log(j).Warn("build "+string(state), "error", trouble)
	} else {
		q.log(j).Info("build " + string(state))
	}
	if err := q.records.save(j.buildRecord); err != nil {
		q.log(j).Error("cannot record the end of a build; the next start will run it again", "error", err)
	}
	surplus := len(q.jobs) - q.pending() - maxEndedBuilds
	q.jobs = slices.DeleteFunc(q.jobs, func(old *job) bool {
		if surplus <= 0 || old.State.pending() || old == j {
			return false
		}
		surplus--
		q.records.remove(old.ID)
		return true
	})
}
