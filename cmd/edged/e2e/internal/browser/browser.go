// Package browser works a page in a headless Chromium as a person would: by
// touch and by keyboard, reading what is shown.
package browser

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"

	"edged/cmd/edged/e2e/internal/handheld"
)

const pollInterval = 50 * time.Millisecond

// Screen is a size in CSS pixels.
type Screen struct{ Width, Height int64 }

// The screens.
var (
	Tablet  = Screen{1200, 900}
	Upright = Screen{820, 1180}
	Phone   = Screen{390, 844}
)

// Browser is one Chromium, which ends with the test.
type Browser struct{ ctx context.Context }

// Start runs the chromium on the path. It can reach nothing but 127.0.0.1.
func Start(tb testing.TB) *Browser {
	tb.Helper()
	path, err := exec.LookPath("chromium")
	if err != nil {
		tb.Fatal(err)
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(path), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"), chromedp.Flag("mute-audio", true),
		chromedp.WSURLReadTimeout(3*handheld.Patience))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox) // it will not start as root otherwise
	}
	ctx, free := chromedp.NewExecAllocator(context.Background(), options...)
	tb.Cleanup(free)
	ctx, stop := chromedp.NewContext(ctx)
	tb.Cleanup(stop)
	if err := chromedp.Do(ctx); err != nil {
		tb.Fatal(err)
	}
	return &Browser{ctx}
}

// Page is a tab. An exception, or a breach of its content policy, fails the test.
type Page struct {
	tb  testing.TB
	ctx context.Context
	// Close closes the tab.
	Close func()
}

// Open loads url on a tablet.
func (b *Browser) Open(tb testing.TB, url string) *Page {
	tb.Helper()
	ctx, closeTab := chromedp.NewContext(b.ctx)
	p, messages, read := &Page{tb, ctx, closeTab}, chromedp.Console(ctx), make(chan struct{})
	go func() {
		defer close(read)
		for m, err := range messages {
			if err != nil {
				return
			}
			if m.IsException() || m.Source == "security" {
				tb.Errorf("the page: %v", m)
			}
		}
	}()
	tb.Cleanup(func() {
		closeTab()
		<-read
	})
	p.Resize(Tablet)
	run(p, chromedp.Navigate(url))
	return p
}

func run[T any](p *Page, action chromedp.Action[T]) T {
	p.tb.Helper()
	ctx, cancel := context.WithTimeout(p.ctx, 3*handheld.Patience)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	if err != nil {
		p.tb.Fatal(err)
	}
	return result
}

func call[P, R any](p *Page, command cdp.Command[P, R], params P) {
	p.tb.Helper()
	if _, err := chromedp.Call(p.ctx, command, params); err != nil {
		p.tb.Fatal(err)
	}
}

// Resize changes the screen.
func (p *Page) Resize(s Screen) {
	run(p, chromedp.EmulateViewport(s.Width, s.Height, chromedp.EmulateTouch))
}

// Reload loads the page again.
func (p *Page) Reload() { run(p, chromedp.Reload()) }

// Eval returns an expression's value as text.
func (p *Page) Eval(expression string) string {
	p.tb.Helper()
	return run(p, chromedp.Evaluate[string]("String("+expression+")"))
}

// Await waits until an expression's value has all these texts in it.
func (p *Page) Await(expression string, texts ...string) {
	p.tb.Helper()
	deadline := time.Now().Add(handheld.Patience)
	for _, text := range texts {
		for got := p.Eval(expression); !strings.Contains(got, text); got = p.Eval(expression) {
			if time.Now().After(deadline) {
				p.tb.Fatalf("waited for %q in %s, which is %q", text, expression, got)
			}
			time.Sleep(pollInterval)
		}
	}
}

// Shows waits until the visible elements that match have all these texts.
func (p *Page) Shows(selector string, texts ...string) {
	p.tb.Helper()
	p.Await(fmt.Sprintf(`[...document.querySelectorAll(%q)].filter(e => e.checkVisibility()).map(e => e.innerText).join(" ").replace(/\s+/g, " ")`, selector), texts...)
}

// Touch puts a finger on an element, once it is there and enabled.
func (p *Page) Touch(selector string) {
	p.tb.Helper()
	element := fmt.Sprintf("document.querySelector(%q)", selector)
	p.Await(element+"?.checkVisibility() && !"+element+".disabled", "true")
	at := run(p, chromedp.Evaluate[[2]float64](`(e => {
		e.scrollIntoView({block: "center"});
		const box = e.getBoundingClientRect();
		return [box.x + box.width / 2, box.y + box.height / 2];
	})(`+element+`)`))
	call(p, input.DispatchTouchEvent, input.DispatchTouchEventParams{
		Type: input.DispatchTouchEventTypeTouchStart, TouchPoints: []*input.TouchPoint{{X: at[0], Y: at[1]}},
	})
}

// Lift ends a Touch.
func (p *Page) Lift() {
	call(p, input.DispatchTouchEvent, input.DispatchTouchEventParams{Type: input.DispatchTouchEventTypeTouchEnd, TouchPoints: []*input.TouchPoint{}})
}

// Click clicks an element with the mouse, which a busy machine cannot turn into a long press.
func (p *Page) Click(selector string) {
	p.tb.Helper()
	run(p, chromedp.Click(chromedp.CSS(selector)))
}

// Type sends keys to whatever has the focus. \t is Tab and \r is Enter.
func (p *Page) Type(keys string) { run(p, chromedp.KeyEvent(keys)) }

// Space puts the space bar down or lets it up.
func (p *Page) Space(down bool) {
	kind := input.DispatchKeyEventTypeKeyUp
	if down {
		kind = input.DispatchKeyEventTypeKeyDown
	}
	call(p, input.DispatchKeyEvent, input.DispatchKeyEventParams{Type: kind, Key: " ", Code: "Space"})
}

// Screenshot writes what is on the screen to a PNG file.
func (p *Page) Screenshot(path string) {
	p.tb.Helper()
	if err := os.WriteFile(path, run(p, chromedp.CaptureScreenshot()), 0o644); err != nil {
		p.tb.Fatal(err)
	}
}
