//go:build linux

package deploy_test

import (
	"encoding/json"
	"net/http"
	"net/url"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	trackd "trackd/internal/config"
	"trackd/internal/testkit"
)

func TestPromtoolPassesTheFiles(t *testing.T) {
	run(t, "promtool", "check", "config", deployed(t, "monitoring/prometheus.yml"))
	run(t, "promtool", "test", "rules", deployed(t, "monitoring/alerts_test.yml"))
}

func TestPrometheusWatchesTheDaemon(t *testing.T) {
	promtool := testkit.Tool(t, "promtool")
	b := plugBoard(t)
	daemon := testkit.Start(t, "--port", b.terminal.Path)
	p := startPrometheus(t, strings.TrimPrefix(daemon.URL, "http://"))
	p.await(`trackd_state{state="tracking"} == 1`)

	_, metrics := daemon.Get("/metrics")
	check := exec.Command(promtool, "check", "metrics")
	check.Stdin = strings.NewReader(metrics)
	if result := testkit.RunCommand(t, check); result.ExitCode != 0 {
		t.Errorf("promtool check metrics said:\n%s", result.Stderr)
	}

	for _, query := range slices.Concat(dashboardQueries(t), p.ruleQueries()) {
		p.await(query)
	}

	b.unplug()
	p.await(`ALERTS{alertname="TrackdBoardGone"}`)
	daemon.Stop()
	p.await(`ALERTS{alertname="TrackdDown"}`)
}

// dashboardQueries returns what Grafana would ask for, with "All" selected.
func dashboardQueries(t *testing.T) (queries []string) {
	var dashboard struct {
		Templating struct {
			List []struct{ Name, Type, Query, AllValue string }
		}
		Panels []struct {
			Title   string
			Targets []struct{ Expr string }
		}
	}
	if err := json.Unmarshal(testkit.ReadFile(t, deployed(t, "monitoring/dashboard.json")), &dashboard); err != nil {
		t.Fatal(err)
	}
	if len(dashboard.Panels) == 0 {
		t.Fatal("the dashboard has no panels")
	}
	for _, panel := range dashboard.Panels {
		if len(panel.Targets) == 0 {
			t.Errorf("panel %q has no query", panel.Title)
		}
		for _, target := range panel.Targets {
			queries = append(queries, target.Expr)
		}
	}
	values := []string{"$__rate_interval", "1m"}
	labelValues := regexp.MustCompile(`^label_values\((.+), (\w+)\)$`)
	for _, variable := range dashboard.Templating.List {
		if variable.Type == "query" {
			values = append(values, "$"+variable.Name, variable.AllValue)
			queries = append(queries, labelValues.ReplaceAllString(variable.Query, "count by ($2) ($1)"))
		}
	}
	for i, query := range queries {
		queries[i] = strings.NewReplacer(values...).Replace(query)
	}
	return queries
}

type prometheus struct {
	t       *testing.T
	address string
}

// startPrometheus runs the shipped config, made faster and aimed at target.
func startPrometheus(t *testing.T, target string) prometheus {
	config := string(testkit.ReadFile(t, deployed(t, "monitoring/prometheus.yml")))
	address := trackd.Default().Listen
	if !strings.Contains(config, address) {
		t.Fatalf("prometheus.yml does not scrape the default address, %s", address)
	}
	config = strings.NewReplacer(address, target, "interval: 5s", "interval: 1s",
		"- alerts.yml", "- "+deployed(t, "monitoring/alerts.yml")).Replace(config)

	p := prometheus{t, testkit.FreeAddress(t)}
	cmd := exec.CommandContext(t.Context(), testkit.Tool(t, "prometheus"),
		"--config.file", testkit.WriteFile(t, "prometheus.yml", []byte(config)),
		"--storage.tsdb.path", t.TempDir(), "--web.listen-address", p.address)
	var log testkit.Buffer
	cmd.Stderr = &log
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = cmd.Wait() // the test's context has ended it
		if t.Failed() {
			t.Logf("Prometheus said:\n%s", log.String())
		}
	})
	testkit.Eventually(t, "Prometheus to start", func() bool { return strings.Contains(log.String(), "Server is ready") })
	return p
}

func (p prometheus) get(path string, data any) {
	p.t.Helper()
	client := http.Client{Timeout: testkit.Patience}
	response, err := client.Get("http://" + p.address + "/api/v1/" + path)
	if err != nil {
		p.t.Fatal(err)
	}
	defer response.Body.Close()
	answer := struct {
		Error string
		Data  any
	}{Data: data}
	if err := json.NewDecoder(response.Body).Decode(&answer); err != nil || answer.Error != "" {
		p.t.Fatalf("%s: %s (%v)", path, answer.Error, err)
	}
}

// await waits until a query yields series, and a number for each.
func (p prometheus) await(query string) {
	p.t.Helper()
	testkit.Eventually(p.t, "data for "+query, func() bool {
		type sample struct{ Value [2]any }
		var data struct{ Result []sample }
		p.get("query?query="+url.QueryEscape(query), &data)
		return len(data.Result) > 0 && !slices.ContainsFunc(data.Result, func(s sample) bool { return s.Value[1] == "NaN" })
	})
}

// ruleQueries returns each rule's query. An alert is silent while all is well,
// so its limits are changed to ones that any value passes.
func (p prometheus) ruleQueries() (queries []string) {
	var data struct {
		Groups []struct{ Rules []struct{ Query string } }
	}
	p.get("rules", &data)
	limit := regexp.MustCompile(`(==|<|>) [\d.]+`)
	for _, group := range data.Groups {
		for _, rule := range group.Rules {
			queries = append(queries, limit.ReplaceAllString(rule.Query, ">= 0"))
		}
	}
	if len(queries) == 0 {
		p.t.Fatal("Prometheus has loaded no rules")
	}
	return queries
}
