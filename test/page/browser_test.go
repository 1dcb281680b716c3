// Package page_test drives the live page and the VR page in Chromium.
package page_test

import (
	"context"
	"fmt"
	"sync"
	"testing"

	"github.com/chromedp/chromedp"

	"trackd/internal/testkit"
)

// tab is one page in a browser of its own.
type tab struct {
	t   *testing.T
	ctx context.Context
	// exceptions collects what the page threw, and what its content policy blocked.
	exceptions *testkit.Buffer
}

func open(t *testing.T, url string, width, height int64) *tab {
	ctx, cancel := chromedp.NewContext(context.Background(), chromedp.WithAllocatorOptions(
		chromedp.ExecPath(testkit.Tool(t, "chromium")),
		chromedp.DisableGPU,
		chromedp.Flag("enable-unsafe-swiftshader", true), // WebGL with no graphics card
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("disable-quic", true),
		chromedp.Flag("hide-scrollbars", true),
	))
	b := &tab{t: t, ctx: ctx, exceptions: new(testkit.Buffer)}
	var listening sync.WaitGroup
	t.Cleanup(func() {
		cancel()
		listening.Wait()
		if text := b.exceptions.String(); text != "" {
			t.Errorf("the console has:\n%s", text)
		}
	})
	messages := chromedp.Console(ctx)
	listening.Go(func() {
		for m, err := range messages {
			if err != nil {
				return
			}
			if m.IsException() || m.Source == "security" {
				fmt.Fprintln(b.exceptions, m)
			}
		}
	})
	b.do(chromedp.EmulateViewport(width, height), chromedp.Navigate(url))
	return b
}

// within returns the same page, for a subtest.
func (b *tab) within(t *testing.T) *tab { return &tab{t, b.ctx, b.exceptions} }

func run[T any](b *tab, action chromedp.Action[T]) T {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, testkit.Patience)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	if err != nil {
		b.t.Fatal(err)
	}
	return result
}

func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	run(b, chromedp.Steps(steps...))
}

// evaluate runs an expression in which $ and $$ select elements, and text reads
// one. A promise is awaited.
func evaluate[T any](b *tab, expression string) T {
	b.t.Helper()
	return run(b, chromedp.Evaluate[T](`(($, $$, text) => `+expression+`)(
		(s) => document.querySelector(s), (s) => [...document.querySelectorAll(s)],
		(s) => document.querySelector(s)?.textContent ?? "")`,
		chromedp.EvalAwaitPromise))
}

// wait waits until each expression has been true.
func (b *tab) wait(expressions ...string) {
	b.t.Helper()
	for _, expression := range expressions {
		promise := "Promise.resolve(" + expression + ").then(Boolean)"
		testkit.Eventually(b.t, expression, func() bool { return evaluate[bool](b, promise) })
	}
}

func (b *tab) checkNoOutsideRequest() {
	b.t.Helper()
	const requests = `performance.getEntriesByType("resource").map((r) => r.name)`
	if outside := evaluate[[]string](b, requests+`.filter((n) => !n.startsWith(origin))`); len(outside) > 0 {
		b.t.Errorf("requests to other hosts: %q", outside)
	}
}

// paints is an expression: the canvas has a pixel near that colour.
func paints(selector string, red, green, blue int) string {
	return fmt.Sprintf(`$(%q).getContext("2d").getImageData(0, 0, $(%[1]q).width, $(%[1]q).height).data.some(
		(r, i, d) => i %% 4 === 0 && d[i + 3] > 100 && Math.hypot(r - %d, d[i + 1] - %d, d[i + 2] - %d) < 30)`,
		selector, red, green, blue)
}
