package modbus

import (
	"log"
	"log/slog"
	"net"
	"net/netip"
	"strings"
	"sync"
	"time"

	"github.com/simonvetter/modbus"

	"github.com/ltune/ltune/sim/param"
)

const (
	// maxConnections replaces the library's 10. It closes any further connection at once.
	maxConnections = 1024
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
	// Count is told how each request ended.
	Count func(Result)
	Log   *slog.Logger
}

// Server answers until it is closed.
type Server struct {
	server  *modbus.ModbusServer
	address *net.TCPAddr
}

// Listen starts a server.
func Listen(config Config) (*Server, error) {
	// The library opens the socket itself and never tells its address, so find a free port first.
	probe, err := net.Listen("tcp", config.Address)
	if err != nil {
		return nil, err
	}
	s := &Server{address: probe.Addr().(*net.TCPAddr)}
	probe.Close()

	h := newHandler(config)
	s.server, err = modbus.NewServer(&modbus.ServerConfiguration{
		URL: "tcp://" + s.address.String(), Timeout: idleTimeout, MaxClients: maxConnections, Logger: log.New(h.log, "", 0),
	}, h)
	if err != nil {
		return nil, err
	}
	if err := s.server.Start(); err != nil {
		return nil, err
	}
	return s, nil
}

func newHandler(config Config) *handler {
	return &handler{Config: config, log: &sparseLog{log: config.Log, last: map[Result]time.Time{}}}
}

// Address returns where the server listens.
func (s *Server) Address() *net.TCPAddr { return s.address }

// Close ends all connections.
func (s *Server) Close() {
	_ = s.server.Stop() // fails only if the socket is closed already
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
	log   *slog.Logger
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

// Write takes the library's messages, about connections that it closes or turns away.
func (l *sparseLog) Write(message []byte) (int, error) {
	if l.due("connection") {
		l.log.Warn(strings.TrimSpace(string(message)))
	}
	return len(message), nil
}
