// Package service answers lookups, downloads and builds over HTTP, as openapi.yaml describes, and lookups over Modbus.
//
// Each request takes one immutable catalog of tables and keeps it to the end. A watcher
// swaps in a new catalog when a file changes, so no answer mixes two versions of a table.
package service

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"runtime"
	"sync"
	"time"

	"github.com/ltune/ltune/cmd/ltune/internal/modbus"
)

// Limits on a request.
const (
	maxHeaderBytes = 16 << 10
	maxBodyBytes   = 4 << 20
	maxBatchPoints = 10_000
	// maxParsedHeaderBytes is where net/http stops reading, 4 KiB late and with an error in
	// plain text. It lies well above maxHeaderBytes, so that the service gives the answer.
	maxParsedHeaderBytes = 128 << 10

	headerTimeout   = 5 * time.Second
	readTimeout     = 30 * time.Second
	writeTimeout    = time.Minute
	downloadTimeout = 15 * time.Minute
	idleTimeout     = 2 * time.Minute
	shutdownTimeout = 10 * time.Second
)

// Defaults of a Config.
const (
	DefaultPoll          = time.Second
	DefaultMaxBuildNodes = 100_000
)

// Config describes a service. Only Paths is needed.
type Config struct {
	// Paths names table files and folders of them. Builds go to the first folder.
	Paths []string
	// Token allows its bearer to start and cancel builds; without one, nobody may.
	Token string
	// FreshToken says that the token was made up for this run, and that the user may never build. Nothing
	// is then written before the first upload, and without a folder builds go beside the first table.
	FreshToken bool
	// Private demands the token for reads too.
	Private bool
	// NoBuilds turns builds off although there is a token.
	NoBuilds bool
	// Hosts are the names, beside localhost and addresses, under which the service may be asked.
	Hosts []string
	// Workers is the number of cores for a build; 0 means all but one.
	Workers        int
	MaxBuildNodes  int           // 0 means DefaultMaxBuildNodes
	MaxUploadBytes int64         // 0 means 256 MiB
	Poll           time.Duration // between looks at the files; 0 means DefaultPoll
	Version        string
	Log            *slog.Logger // nil logs nothing
	Modbus         ModbusConfig
}

// Service is the http.Handler of the API and the page.
type Service struct {
	config  Config
	guard   guard
	metrics *metrics
	library *library
	builds  *buildQueue    // nil if builds are off
	modbus  *modbus.Server // nil if Modbus is off
	mux     *http.ServeMux

	// Slow downloads have a gate of their own, so that they do not hold up polls.
	curves, reviews, renders, streams, uploads, fits *gate

	stopping   context.Context
	stop       context.CancelFunc
	background sync.WaitGroup
}

// New loads the tables, starts to watch their files and to answer Modbus, and resumes unfinished builds. Call Close at the end.
func New(config Config) (*Service, error) {
	config.Workers = cmp.Or(config.Workers, max(1, runtime.GOMAXPROCS(0)-1))
	config.MaxBuildNodes = cmp.Or(config.MaxBuildNodes, DefaultMaxBuildNodes)
	config.MaxUploadBytes = cmp.Or(config.MaxUploadBytes, maxUploadBytes)
	config.Poll = cmp.Or(config.Poll, DefaultPoll)
	config.Log = cmp.Or(config.Log, slog.New(slog.DiscardHandler))
	s := &Service{
		config: config, metrics: newMetrics(),
		curves: newGate("simulations", 1, 4), renders: newGate("exports", 2, 1024), streams: newGate("large downloads", 16, 256),
		reviews: newGate("recommendations and reports", 1, 4), uploads: newGate("uploads", 4, 8), fits: newGate("fits", 1, 4),
	}
	var err error
	if s.guard, err = newGuard(config); err != nil {
		return nil, err
	}
	if err = config.Modbus.check(config.Private); err != nil {
		return nil, err
	}
	if s.library, err = openLibrary(config, s.metrics); err != nil {
		return nil, err
	}
	if s.whyNoBuilds() == "" {
		if s.builds, err = openBuildQueue(config, s.library, s.metrics); err != nil {
			return nil, err
		}
	}
	s.mux = s.newMux()
	s.stopping, s.stop = context.WithCancel(context.Background())
	s.background.Go(func() { s.library.watch(s.stopping, config.Poll) })
	if s.builds != nil {
		s.background.Go(func() { s.builds.work(s.stopping) })
	} else {
		config.Log.Info("builds are off", "reason", s.whyNoBuilds())
	}
	if err = s.startModbus(); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// Close stops Modbus, the watcher, simulations and the running build, which the next start resumes.
func (s *Service) Close() {
	if s.modbus != nil {
		s.modbus.Close()
	}
	s.stop()
	s.background.Wait()
}

// Serve answers on listener until ctx ends, and then lets the requests under way finish. secure may be nil.
func (s *Service) Serve(ctx context.Context, listener net.Listener, secure *tls.Config) error {
	defer s.reserveThread()()
	server := &http.Server{
		Handler: s, TLSConfig: secure, MaxHeaderBytes: maxParsedHeaderBytes,
		ReadHeaderTimeout: headerTimeout, ReadTimeout: readTimeout, WriteTimeout: writeTimeout, IdleTimeout: idleTimeout,
		ErrorLog: slog.NewLogLogger(s.config.Log.Handler(), slog.LevelWarn),
	}
	ended := make(chan error, 1)
	go func() {
		if secure != nil {
			ended <- server.ServeTLS(listener, "", "")
		} else {
			ended <- server.Serve(listener)
		}
	}()
	select {
	case err := <-ended:
		return err
	case <-ctx.Done():
	}

	s.config.Log.Info("shutting down")
	s.stop()
	patience, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownTimeout)
	defer cancel()
	err := server.Shutdown(patience)
	if errors.Is(err, context.DeadlineExceeded) {
		s.config.Log.Warn("cut off the requests that were still under way", "after", shutdownTimeout)
		return server.Close()
	}
	return err
}

// reserveThread keeps a thread for lookups when a build, a curve and a report could take all that Go runs at once.
// The system then wakes it at once, whereas Go would first let a simulation use up its 10 ms.
func (s *Service) reserveThread() (restore func()) {
	usual, needed := runtime.GOMAXPROCS(0), 2*s.curveWorkers()+1
	if s.builds != nil {
		needed += s.config.Workers
	}
	if usual >= needed {
		return func() {}
	}
	runtime.GOMAXPROCS(needed)
	return func() { runtime.GOMAXPROCS(usual) }
}
