//go:build full

// The tag spares other runs the compiling of the browser's protocol.

package e2e

import (
	"context"
	"net/url"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/cdproto/log"
	cdpnetwork "github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/drover-hpc/drover/internal/tests/flocktest"
)

func TestReportInChromium(t *testing.T) {
	t.Parallel()
	need(t, "chromium")
	const name = `<img src=x onerror=alert(1)> & "co"`
	s := newShell(t)
	s.run(drover, "solve", "mean-field-2d", "--out", name, "--set", "initial.particles=300", "--set", "solver.max_iterations=8")
	page := (&url.URL{Scheme: "file", Path: s.path(name, "report.html")}).String()

	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.DisableGPU, chromedp.WindowSize(1100, 900), chromedp.WSURLReadTimeout(patience),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-sandbox", os.Geteuid() == 0),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND"))
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	ctx, cancel = chromedp.NewExecAllocator(ctx, options...)
	defer cancel()
	ctx, cancel = chromedp.NewContext(ctx)
	defer cancel()
	var mutex sync.Mutex
	var requests, complaints []any
	flocktest.Must(t, chromedp.Listen(ctx, func(event any) {
		mutex.Lock()
		defer mutex.Unlock()
		switch e := event.(type) {
		case *cdpnetwork.EventRequestWillBeSent:
			if !strings.HasPrefix(e.Request.URL, "data:") {
				requests = append(requests, e.Request.URL)
			}
		case *runtime.EventExceptionThrown, *runtime.EventConsoleAPICalled, *log.EventEntryAdded:
			complaints = append(complaints, e)
		}
	}))
	text := func(expression string) string {
		t.Helper()
		value, err := chromedp.Run(ctx, chromedp.Evaluate[string]("String("+expression+")"))
		flocktest.Must(t, err)
		return value
	}
	const picture = `document.getElementById("flock").toDataURL()`

	flocktest.Must(t, chromedp.Do(ctx, chromedp.Navigate(page)))
	if got := text(`document.querySelector("h1").textContent`); got != name {
		t.Errorf("the title is %q", got)
	}
	if text(`document.images.length > 8 && [...document.images].every(image => image.naturalWidth > 1000)`) != "true" {
		t.Error("figures are missing")
	}
	first := text(picture)
	flocktest.Must(t, chromedp.Do(ctx, chromedp.Focus(chromedp.CSS("#slider")), chromedp.KeyEvent(kb.End)))
	last := text(picture)
	if clock := text(`document.getElementById("clock").textContent`); last == first || clock != "t = 2" {
		t.Errorf("the slider did not move the picture; %s", clock)
	}
	flocktest.Must(t, chromedp.Do(ctx, chromedp.KeyEvent(kb.Home), chromedp.Click(chromedp.CSS("#play"))))
	await(t, "play to move the picture", func() bool { now := text(picture); return now != first && now != last })

	// A hill of the running cost moves to the right.
	flocktest.Must(t, os.WriteFile(s.path("agents.toml"), []byte(strings.Replace(agents, "[0]", "[0, 1]", 1)), 0o600))
	s.run(drover, "simulate", "agents.toml", "--out", "hill", "--set", "cost.running=exp(-(x - 4*t + 4)^2)")
	flocktest.Must(t, chromedp.Do(ctx, chromedp.Navigate((&url.URL{Scheme: "file", Path: s.path("hill", "report.html")}).String())))
	const hillsEdge = `(() => {
		const copy = new OffscreenCanvas(1800, 1).getContext("2d");
		copy.drawImage(document.getElementById("flock"), -140, -60);
		const row = copy.getImageData(0, 0, 1800, 1).data;
		const isDarkGrey = (x) => row[4*x] > 50 && row[4*x] < 130 && row[4*x] === row[4*x + 2];
		return [...Array(1800).keys()].find(isDarkGrey) ?? "none";
	})()`
	await(t, "the background", func() bool { return text(hillsEdge) != "none" })
	first = text(hillsEdge)
	flocktest.Must(t, chromedp.Do(ctx, chromedp.Focus(chromedp.CSS("#slider")), chromedp.KeyEvent(kb.End)))
	if moved := text(hillsEdge + " - " + first + " > 100"); moved != "true" {
		t.Errorf("the hill is at %s, and was at %s", text(hillsEdge), first)
	}

	mutex.Lock()
	defer mutex.Unlock()
	if len(requests) != 2 || len(complaints) > 0 {
		t.Errorf("requests, of which the pages are two: %v; console: %+v", requests, complaints)
	}
}
