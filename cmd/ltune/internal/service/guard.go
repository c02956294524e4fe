package service

import (
	"crypto/sha256"
	"crypto/subtle"
	"net/http"
	"strings"

	"github.com/ltune/ltune/sim/param"
)

const shortestToken = 16

// access says who may use a route.
type access uint8

const (
	probe   access = iota // anyone, under any host name
	public                // anyone; a link on another site may lead here
	reader                // the token's bearer if the service is private, else anyone but another site's page
	builder               // the token's bearer
)

// guard decides who is answered.
type guard struct {
	token    [sha256.Size]byte // hashed, so that a comparison does not reveal its length
	hasToken bool
	private  bool
	hosts    map[string]bool
}

func newGuard(c Config) (guard, error) {
	g := guard{token: sha256.Sum256([]byte(c.Token)), hasToken: c.Token != "", private: c.Private, hosts: map[string]bool{"localhost": true}}
	switch {
	case c.Private && !g.hasToken:
		return g, param.Invalidf("--private needs a token; give --token-file, or set LTUNE_TOKEN")
	case g.hasToken && len(c.Token) < shortestToken:
		return g, param.Invalidf("the token has %d characters; use at least %d, such as those of: openssl rand -hex 24", len(c.Token), shortestToken)
	case strings.ContainsFunc(c.Token, func(r rune) bool { return r <= ' ' || r > '~' }):
		return g, param.Invalidf("the token must be one word of printable ASCII; remove spaces, further lines and other characters")
	}
	for _, host := range c.Hosts {
		if strings.ContainsAny(host, "/*, ") || host == "" {
			return g, param.Invalidf("--allow-host: %q is not a host name; write one such as tuner.example.org, and repeat the flag for more", host)
		}
		g.hosts[hostName(host)] = true
	}
	return g, nil
}

func (g *guard) admit(r *http.Request, level access) error {
	switch {
	case level == probe:
		return nil
	case !g.private && !g.knowsHost(r):
		return refuse(http.StatusForbidden, "this service does not answer to the name %.100q; ask it by its address, or start it with --allow-host", hostName(r.Host))
	case level == public:
		return nil
	case crossSite(r):
		return refuse(http.StatusForbidden, "another site's page may not use this service; open the address directly")
	case (level == builder || g.private) && !g.authorized(r):
		return refuse(http.StatusUnauthorized, `the token is missing or wrong; send the header "Authorization: Bearer TOKEN"`)
	}
	return nil
}

// knowsHost stops DNS rebinding, in which a foreign page reaches the service under the page's own
// name. An address cannot be rebound, and under TLS the browser has checked the name.
func (g *guard) knowsHost(r *http.Request) bool {
	return r.TLS != nil || isAddress(r.Host) || g.hosts[hostName(r.Host)]
}

// isAddress reports whether a Host header is bracketed or all numbers; a browser never asks the DNS for either.
func isAddress(host string) bool {
	for _, c := range []byte(host) {
		if (c < '0' || c > '9') && c != '.' && c != ':' {
			return host[0] == '['
		}
	}
	return true
}

// hostName strips the port and the final dot from a Host header.
func hostName(host string) string {
	if colon := strings.LastIndexByte(host, ':'); colon > strings.LastIndexByte(host, ']') {
		host = host[:colon]
	}
	return strings.ToLower(strings.TrimSuffix(host, "."))
}

// crossSite is stricter than http.CrossOriginProtection, which lets every GET pass: here a GET can start a simulation.
func crossSite(r *http.Request) bool {
	if site := r.Header["Sec-Fetch-Site"]; len(site) > 0 {
		return site[0] != "same-origin" && site[0] != "none"
	}
	if origin := r.Header["Origin"]; len(origin) > 0 {
		_, host, _ := strings.Cut(origin[0], "://")
		return !strings.EqualFold(host, r.Host)
	}
	return false
}

func (g *guard) authorized(r *http.Request) bool {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	given := sha256.Sum256([]byte(strings.TrimSpace(token)))
	return g.hasToken && strings.EqualFold(scheme, "Bearer") && subtle.ConstantTimeCompare(given[:], g.token[:]) == 1
}
