package web

import (
	"crypto/subtle"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"trackd/internal/publish/metrics"
)

// Access widens who may use the main port.
type Access struct {
	// Token, if set, is needed for control. Beyond loopback there is no control without one.
	Token string
	// Hosts are names, besides localhost, by which clients may address the daemon.
	Hosts []string
	// Origins are other sites whose pages may read, such as "http://localhost:5173".
	Origins []string
}

// Validate says what is wrong with the settings, if anything.
func (a Access) Validate() error {
	if strings.ContainsFunc(a.Token, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return fmt.Errorf("token: use printable ASCII without spaces")
	}
	for _, host := range a.Hosts {
		if host == "" || strings.ContainsAny(host, ":/* ") {
			return fmt.Errorf("allowed host %q: give a bare name, such as tracker.example", host)
		}
	}
	for _, origin := range a.Origins {
		if !isOrigin(origin) {
			return fmt.Errorf("allowed origin %q: give a scheme, host and port only, such as http://localhost:5173", origin)
		}
	}
	return nil
}

// isOrigin reports whether text names one site, and so can be allowed.
func isOrigin(text string) bool {
	u, err := url.Parse(text)
	return err == nil && u.Host != "" && text == u.Scheme+"://"+u.Host && !strings.Contains(text, "*")
}

// refusal is the answer to a request that may not pass.
type refusal struct {
	code   int
	reason metrics.Refusal
	advice string
}

func forbid(reason metrics.Refusal, format string, args ...any) *refusal {
	return &refusal{http.StatusForbidden, reason, fmt.Sprintf(format, args...)}
}

// policy is Access on one listener.
type policy struct {
	Access
	loopback bool
}

// checkHost stops DNS rebinding, by which a website gives its own name this
// machine's address and so becomes same-origin with the daemon.
func (p policy) checkHost(r *http.Request) *refusal {
	name := (&url.URL{Host: r.Host}).Hostname()
	_, notAddress := netip.ParseAddr(name)
	if isLoopback(name) || (notAddress == nil && !p.loopback) || containsFold(p.Hosts, name) {
		return nil
	}
	return forbid(metrics.RefusedHost, "host %.100q is not allowed: use trackd's address, or its --allow-host", name)
}

// checkRead lets in programs, the daemon's own page and the allowed origins.
func (p policy) checkRead(r *http.Request) *refusal {
	origin := r.Header.Get("Origin")
	if sameOrigin(r) || containsFold(p.Origins, origin) {
		return nil
	}
	if !isOrigin(origin) {
		// Any website can pose as a file, so no setting lets files in.
		return forbid(metrics.RefusedOrigin, "a page opened from a file (origin %.100q) may not read poses: "+
			`serve its folder, as with "python3 -m http.server -b localhost 8000", and start trackd with `+
			"--allow-origin http://localhost:8000; the course's pages need only --send course://", origin)
	}
	return forbid(metrics.RefusedOrigin, "pages from %.100q may not read poses: give that to --allow-origin", origin)
}

// checkControl lets in programs and the daemon's own page, with the token if
// one is needed.
func (p policy) checkControl(r *http.Request) *refusal {
	// A cross-site GET carries no Origin, but browsers mark it in this way.
	site := r.Header.Get("Sec-Fetch-Site")
	if !sameOrigin(r) || site == "cross-site" || site == "same-site" {
		return forbid(metrics.RefusedOrigin, "another site's page may not control trackd")
	}
	given, bearer := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer ")
	switch {
	case p.Token == "" && !p.loopback:
		return forbid(metrics.RefusedToken, "trackd listens beyond loopback, so control needs a token: start it with one")
	case p.Token != "" && (!bearer || subtle.ConstantTimeCompare([]byte(given), []byte(p.Token)) != 1):
		const advice = `control needs the daemon's token, sent as "Authorization: Bearer TOKEN"`
		return &refusal{http.StatusUnauthorized, metrics.RefusedToken, advice}
	}
	return nil
}

// checkCourse lets in the course's pages, which are opened from files or from
// a server on this machine.
func checkCourse(r *http.Request) *refusal {
	origin := r.Header.Get("Origin")
	u, err := url.Parse(origin)
	if origin == "" || origin == "null" || origin == "file://" || (err == nil && isLoopback(u.Hostname())) {
		return nil
	}
	return forbid(metrics.RefusedOrigin, "pages from %.100q may not read poses: open the page from a file", origin)
}

// sameOrigin reports whether r comes from the daemon's own page or from no page.
// A proxy in front may have added TLS.
func sameOrigin(r *http.Request) bool {
	return containsFold([]string{"", "http://" + r.Host, "https://" + r.Host}, r.Header.Get("Origin"))
}

func isLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || (err == nil && address.IsLoopback())
}

func containsFold(list []string, s string) bool {
	return slices.ContainsFunc(list, func(item string) bool { return strings.EqualFold(item, s) })
}

// guard runs next only for requests that pass every check.
func (s *Server) guard(next http.Handler, checks ...func(*http.Request) *refusal) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		for _, check := range checks {
			if why := check(r); why != nil {
				s.refuse(w, r, why)
				return
			}
		}
		next.ServeHTTP(w, r)
	})
}
