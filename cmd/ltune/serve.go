package main

import (
	"crypto/rand"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"os"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/ltune/ltune/cmd/ltune/internal/service"
	"github.com/ltune/ltune/lut"
	"github.com/ltune/ltune/sim/param"
	"github.com/ltune/ltune/sim/textfile"
)

const tokenVariable = "LTUNE_TOKEN"

var (
	pollDef = param.Def{
		Name: "poll", Unit: param.Time, Min: 10, Max: 36e5, Default: float64(service.DefaultPoll.Milliseconds()),
		Help: "time between looks at the files",
	}
	maxBuildNodesDef = param.Def{
		Name: "max_build_nodes", Unit: param.Count, Min: 1, Max: lut.MaxNodes, Default: service.DefaultMaxBuildNodes,
		Help: "size of the largest build that is accepted",
	}
)

func serveCommand() *cli.Command {
	const access, builds = "Access", "Builds"
	workers := valueFlag(param.Workers, builds)
	workers.DefaultText = "all but one"
	return &cli.Command{
		Name:      "serve",
		Usage:     "answer lookups, downloads and builds over HTTP, with a web page, and lookups over Modbus TCP",
		ArgsUsage: "TABLE|FOLDER...",
		Description: "ltune serve .\n" +
			"ltune serve plant.ltdb\n" +
			"ltune serve tables/ --token-file token\n" +
			"ltune serve plant.ltdb --modbus :502 --modbus-allow 192.168.1.0/24\n\n" +
			"A table whose file is replaced is picked up. Builds go to the first folder, and need a token.\n" +
			"On loopback, without a token of yours, a link with a fresh one is printed.",
		Flags: append([]cli.Flag{
			&cli.StringFlag{Name: "listen", Value: "127.0.0.1:8080", Usage: "listen at `HOST:PORT`; port 0 takes a free one"},
			valueFlag(pollDef, ""),
			&cli.StringFlag{Name: "token-file", Category: access, TakesFile: true, Usage: "read the bearer token from `FILE`", DefaultText: "$" + tokenVariable},
			&cli.BoolFlag{Name: "private", Category: access, Usage: "demand the token for reads too", DisableDefaultText: true},
			&cli.StringSliceFlag{Name: "allow-host", Category: access, Usage: "answer to the host `NAME` too, beside localhost and addresses"},
			&cli.StringFlag{Name: "tls-cert", Category: access, TakesFile: true, Usage: "serve HTTPS with the PEM certificate chain in `FILE`"},
			&cli.StringFlag{Name: "tls-key", Category: access, TakesFile: true, Usage: "and the PEM key in `FILE`"},
			&cli.BoolFlag{Name: "no-builds", Category: builds, Usage: "refuse builds, even with the token", DisableDefaultText: true},
			valueFlag(maxBuildNodesDef, builds), workers,
		}, modbusFlags()...),
		Action: serve,
	}
}

func serve(c *cli.Context) error {
	config, err := readServiceConfig(c)
	if err != nil {
		return err
	}
	secure, err := readTLS(c)
	if err != nil {
		return err
	}
	listener, err := listen(c.String("listen"))
	if err != nil {
		return err
	}
	defer listener.Close()
	address := listener.Addr().(*net.TCPAddr)
	// A name given by --allow-host means that a proxy lets other machines in.
	if config.Token == "" && address.IP.IsLoopback() && len(config.Hosts) == 0 && !config.Private && !config.NoBuilds {
		config.Token, config.FreshToken = rand.Text(), true
	}
	if host, _, _ := net.SplitHostPort(c.String("listen")); host != "" {
		config.Hosts = append(config.Hosts, host)
	}
	s, err := service.New(config)
	if err != nil {
		return err
	}
	defer s.Close()

	warnAboutExposure(c, address, config, secure != nil)
	scheme := "http"
	if secure != nil {
		scheme = "https"
	}
	fmt.Fprintf(c.App.Writer, "Serving at %s://%s/\n", scheme, address)
	announceModbus(c, s, config.Modbus)
	if config.FreshToken { // a browser never sends the fragment, so no log or proxy sees the token
		fmt.Fprintf(c.App.Writer, "To build tables too, open %s://%s/#token=%s\n", scheme, address, config.Token)
	}
	return s.Serve(c.Context, listener, secure)
}

func readServiceConfig(c *cli.Context) (config service.Config, err error) {
	config = service.Config{
		Private: c.Bool("private"), NoBuilds: c.Bool("no-builds"), Hosts: c.StringSlice("allow-host"),
		Version: version(), Log: slog.New(slog.NewTextHandler(c.App.ErrWriter, nil)),
	}
	if config.Paths, err = arguments(c, "TABLE..."); err != nil {
		return config, err
	}
	if config.Token, err = readToken(c); err != nil {
		return config, err
	}
	if config.Modbus, err = readModbusConfig(c); err != nil {
		return config, err
	}
	poll, err := flagValue(c, pollDef, pollDef.Default)
	if err != nil {
		return config, err
	}
	nodes, err := flagValue(c, maxBuildNodesDef, maxBuildNodesDef.Default)
	if err != nil {
		return config, err
	}
	workers, err := flagValue(c, param.Workers, float64(max(1, runtime.GOMAXPROCS(0)-1)))
	config.Poll, config.MaxBuildNodes, config.Workers = time.Duration(poll*float64(time.Millisecond)), int(nodes), int(workers)
	return config, err
}

// readToken has no flag for the token itself, which every user of the machine could read in the list of processes.
func readToken(c *cli.Context) (string, error) {
	const largestFile = 4096
	if !c.IsSet("token-file") {
		return strings.TrimSpace(os.Getenv(tokenVariable)), nil
	}
	path := c.String("token-file")
	file, err := os.Open(path)
	if err != nil {
		return "", param.Invalidf("--token-file: %w; check the path", err)
	}
	defer file.Close()
	text, err := textfile.ReadAll(file, path, largestFile)
	token := strings.TrimSpace(string(text))
	if err == nil && token == "" {
		err = param.Invalidf("--token-file: %s is empty; fill it with: openssl rand -hex 24", path)
	}
	return token, err
}

func readTLS(c *cli.Context) (*tls.Config, error) {
	switch {
	case c.IsSet("tls-cert") != c.IsSet("tls-key"):
		return nil, param.Invalidf("--tls-cert and --tls-key go together; give both")
	case !c.IsSet("tls-cert"):
		return nil, nil
	}
	certificate, err := tls.LoadX509KeyPair(c.String("tls-cert"), c.String("tls-key"))
	if err != nil {
		return nil, param.Invalidf("cannot use --tls-cert %s with --tls-key %s: %w; give PEM files that belong together", c.String("tls-cert"), c.String("tls-key"), err)
	}
	return &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}, nil
}

func checkAddress(flag, address, example string) error {
	_, port, err := net.SplitHostPort(address)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	if err != nil {
		return param.Invalidf("--%s: cannot read %q; write HOST:PORT, such as %s", flag, address, example)
	}
	return nil
}

func listen(address string) (net.Listener, error) {
	if err := checkAddress("listen", address, "127.0.0.1:8080"); err != nil {
		return nil, err
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%w; choose another address with --listen", err)
	}
	return listener, nil
}

func warnAboutExposure(c *cli.Context, address *net.TCPAddr, config service.Config, secure bool) {
	if address.IP.IsLoopback() {
		return
	}
	if !config.Private {
		warnf(c, "anyone who can reach %s can read the tables and start simulations; --private demands the token", address)
	}
	if config.Token != "" && !secure {
		warnf(c, "the token will cross the network in clear; add --tls-cert and --tls-key")
	}
}
