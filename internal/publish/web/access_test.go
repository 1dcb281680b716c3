package web

import (
	"net/http"
	"regexp"
	"testing"
)

func TestARefusedPageIsAdvisedAnOriginThatCanBeAllowed(t *testing.T) {
	site := regexp.MustCompile(`http://[a-z]+:\d+`)
	for _, origin := range []string{"null", "file://", "http://localhost:5173"} {
		request := &http.Request{Host: "127.0.0.1:8267", Header: http.Header{"Origin": {origin}}}
		why := policy{}.checkRead(request)
		if why == nil {
			t.Fatalf("origin %s was let in", origin)
		}
		advised := Access{Origins: []string{site.FindString(why.advice)}}
		request.Header.Set("Origin", advised.Origins[0])
		if err := advised.Validate(); err != nil || (policy{Access: advised}).checkRead(request) != nil {
			t.Errorf("origin %s: following %q does not work (%v)", origin, why.advice, err)
		}
	}
}
