package modbus

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/ltune/ltune/sim/param"
)

const (
	// maxConnections may be open; any further one is closed at once.
	maxConnections = 1024
	// acceptPause lets connections end when the process has run out of file descriptors.
	acceptPause = 50 * time.Millisecond
	// idleTimeout suits a PLC that asks seldom. TCP's keep-alive finds a dead one sooner.
	idleTimeout = 10 * time.Minute
	// logInterval keeps a PLC that repeats its mistake in every cycle from filling the log.
	logInterval = 10 * time.Second
)

// Config describes a server. Allow and Order may be left out.
type Config struct {
	Address string         // HOST:PORT; port 0 takes a free one
	Allow   []netip.Prefix // the clients that are answered; empty means all
	Order   WordOrder
	// Table returns the present version of a unit's table, or nil.
	Table func(unit uint8) *Table
	// Count is told how each request ended, and of each connection that is refused.
	Count func(Result)
	Log   *slog.Logger
}

// Server answers until it is closed.
type Server struct {
	handler  *handler
	listener net.Listener
	places   chan struct{} // one element for each open connection
	stop     context.CancelFunc
	running  sync.WaitGroup
}

// Listen starts a server.
func Listen(config Config) (*Server, error) { return listen(config, maxConnections) }

func listen(config Config, connections int) (*Server, error) {
	listener, err := net.Listen("tcp", config.Address)
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	s := &Server{handler: newHandler(config), listener: listener, places: make(chan struct{}, connections), stop: stop}
	s.running.Go(func() { s.accept(ctx) })
	return s, nil
}

// Address returns where the server listens.
func (s *Server) Address() *net.TCPAddr { return s.listener.Addr().(*net.TCPAddr) }

// Close ends all connections.
func (s *Server) Close() {
	s.stop()
	s.listener.Close()
	s.running.Wait()
}

func (s *Server) accept(ctx context.Context) {
	for {
		conn, err := s.listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			time.Sleep(acceptPause)
			continue
		}
		client := conn.RemoteAddr().(*net.TCPAddr).AddrPort().Addr().Unmap()
		if refusal, ok := s.admit(client); !ok {
			s.handler.report(refusal, client)
			conn.Close()
			continue
		}
		s.running.Go(func() {
			defer conn.Close()
			defer func() { <-s.places }()
			defer context.AfterFunc(ctx, func() { conn.Close() })()
			s.converse(conn, client)
		})
	}
}

// admit takes a place for a connection. A client that is not allowed never gets one.
func (s *Server) admit(client netip.Addr) (refusal Result, ok bool) {
	if !s.handler.allows(client) {
		return notAllowed, false
	}
	select {
	case s.places <- struct{}{}:
		return "", true
	default:
		return tooMany, false
	}
}

func (c Config) allows(client netip.Addr) bool {
	return len(c.Allow) == 0 || slices.ContainsFunc(c.Allow, func(p netip.Prefix) bool { return p.Contains(client.WithZone("")) })
}

// converse answers requests in their order, until the connection ends.
func (s *Server) converse(conn net.Conn, client netip.Addr) {
	var buffer [maxFrame]byte
	for conn.SetDeadline(time.Now().Add(idleTimeout)) == nil {
		frame, err := readFrame(conn, &buffer)
		if err == nil {
			_, err = conn.Write(s.handler.answer(client, frame))
		}
		if errors.Is(err, errMalformed) {
			s.handler.report(malformed, client)
		}
		if err != nil {
			return
		}
	}
}

// ParseAllowed reads an address such as 192.168.1.20, or a network such as 192.168.1.0/24.
func ParseAllowed(text string) (netip.Prefix, error) {
	network, err := netip.ParsePrefix(text)
	if address, notAddress := netip.ParseAddr(text); notAddress == nil {
		network, err = address.Unmap().Prefix(address.Unmap().BitLen())
	}
	if err != nil || network.Addr().Is4In6() {
		return network, param.Invalidf("--modbus-allow: cannot read %q; write an address such as 192.168.1.20, or a network such as 192.168.1.0/24", text)
	}
	return network, nil
}

// sparseLog lets one message of each kind pass in a logInterval.
type sparseLog struct {
	mutex sync.Mutex
	last  map[Result]time.Time
}

func (l *sparseLog) due(kind Result) bool {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if time.Since(l.last[kind]) < logInterval {
		return false
	}
	l.last[kind] = time.Now()
	return true
}
