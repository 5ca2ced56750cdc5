package engine

import (
	"context"
	"crypto"
	"sync"
	"time"

	"edged/engine/internal/store"
	"edged/engine/report"
	"edged/engine/settings"
	"edged/engine/trust"
)

const (
	tokenKeysFault report.FaultCode = "token-keys"

	keysRefresh = time.Hour
	// keysPause is the least time between the fetches that strangers' tokens cause,
	// and the longest between retries.
	keysPause      = 5 * time.Minute
	keysFirstRetry = time.Second
)

// Fetch returns the document at an HTTPS address. ca is PEM text or a path, or empty
// for the system's authorities. floor is a time that is known to have passed.
type Fetch func(ctx context.Context, address, ca string, floor time.Time) ([]byte, error)

// cachedKeys is the last good answer of an issuer's address.
type cachedKeys struct {
	Address  string `json:"address"`
	Document string `json:"document"`
}

// tokenKeys keeps the gateway supplied with the keys at tokens.keys_url.
type tokenKeys struct {
	source  settings.Tokens
	stop    context.CancelFunc
	running sync.WaitGroup
}

func (k *tokenKeys) close() {
	if k.stop != nil {
		k.stop()
		k.running.Wait()
	}
}

func (g *Gateway) stopTokenKeys() {
	g.applying.Lock()
	defer g.applying.Unlock()
	g.tokenKeys.close()
}

// followTokenKeys has the cached keys in use before it returns.
func (g *Gateway) followTokenKeys(source settings.Tokens) {
	k := &g.tokenKeys
	if source.KeyURL == k.source.KeyURL && source.CA == k.source.CA {
		return
	}
	k.close()
	k.source = source
	g.faults.clear(tokenKeysFault)
	g.faults.clear(storageFault("token-keys"))
	w := &keyWatch{gateway: g, source: source, unknown: make(chan struct{}, 1)}
	if source.KeyURL == "" || g.options.Fetch == nil {
		w.use(nil)
		return
	}
	var loaded store.Loaded[cachedKeys]
	w.file, loaded = store.Open[cachedKeys](g.options.StateDir, "token-keys.json", 1, g.faults.storage("token-keys"))
	keys, err := trust.ParseTokenKeys([]byte(loaded.Value.Document))
	if err == nil && loaded.Value.Address == source.KeyURL {
		w.document = loaded.Value.Document
	} else {
		keys = nil
	}
	w.use(keys)
	ctx, stop := context.WithCancel(context.Background())
	k.stop = stop
	k.running.Go(func() { w.run(ctx) })
}

// keyWatch follows one address.
type keyWatch struct {
	gateway *Gateway
	source  settings.Tokens
	file    *store.File[cachedKeys]
	// document has the keys that are in use, if any are.
	document string
	// unknown says that a token had none of them, as when the issuer has a new one.
	unknown chan struct{}
}

func (w *keyWatch) use(keys []crypto.PublicKey) {
	w.gateway.loop.Assure(func() {
		w.gateway.node.SIP.UseTokenKeys(keys, func() {
			select {
			case w.unknown <- struct{}{}:
			default:
			}
		})
	})
}

func (w *keyWatch) run(ctx context.Context) {
	defer w.file.Close()
	retry, unknown := keysFirstRetry, w.unknown
	var pause <-chan time.Time
	for due := time.NewTimer(0); ; {
		select {
		case <-ctx.Done():
			return
		case <-pause:
			unknown = w.unknown
			continue
		case <-unknown:
			unknown, pause = nil, time.After(keysPause)
		case <-due.C:
		}
		if w.refresh(ctx) {
			due.Reset(keysRefresh)
			retry = keysFirstRetry
		} else {
			due.Reset(retry)
			retry = min(2*retry, keysPause)
		}
	}
}

// refresh leaves the keys as they are unless it gets good ones.
func (w *keyWatch) refresh(ctx context.Context) bool {
	g := w.gateway
	document, err := g.options.Fetch(ctx, w.source.KeyURL, w.source.CA, g.certificates.keyring.Floor())
	if ctx.Err() != nil {
		return false
	}
	var keys []crypto.PublicKey
	if err == nil {
		keys, err = trust.ParseTokenKeys(document)
	}
	if err == nil && string(document) != w.document {
		w.document = string(document)
		w.use(keys)
		w.file.Save(cachedKeys{w.source.KeyURL, w.document}, nil)
	}
	trouble := "the token issuer's keys cannot be renewed, and the cached ones stay in use"
	if w.document == "" {
		trouble = "the token issuer's keys have never been fetched"
	}
	g.faults.follow(tokenKeysFault, trouble, "Check the backhaul, tokens.keys_url and tokens.ca. Passwords work meanwhile.", err)
	return err == nil
}
