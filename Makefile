GO ?= go
export GO
VERSION ?= $(shell scripts/version)
ARCHES ?= arm64 armv7

# The PortAudio binding passes an integer as a pointer, which the race build's
# pointer check would stop.
RACE = -race -gcflags=github.com/gordonklaus/portaudio=-d=checkptr=0
# The race detector needs cgo, so the tests of the build without it run apart.
NOCGO_TESTS = $(dir $(shell find . -name nocgo_test.go))

.PHONY: build cross demo test bench lint clean help build-deps test-deps

build: build-deps ## Build bin/edged
	$(GO) build -trimpath -ldflags '-X main.version=$(VERSION)' -o bin/edged ./cmd/edged

cross: $(ARCHES:%=cross-%) $(ARCHES:%=static-%) ## Build bin/linux-{arm64,armv7}/edged, and edged-static with no audio

cross-%: ## Build one of them: cross-arm64 or cross-armv7
	@VERSION='$(VERSION)' scripts/cross $*

static-%:
	@VERSION='$(VERSION)' scripts/cross $* static

demo: build ## Play a call and an emergency on loopback, and leave heard.wav
	bin/edged demo

test: test-deps ## Run every test, with the race detector
	$(GO) test $(RACE) -count=1 -timeout 20m ./...
	CGO_ENABLED=0 $(GO) test -count=1 $(NOCGO_TESTS)

bench: build-deps ## Run the benchmarks
	$(GO) test -p 1 -run '^$$' -bench . -benchmem ./...

lint: build-deps ## Run golangci-lint and go vet
	scripts/lint
	$(GO) vet ./...

clean: ## Remove what the other targets made
	rm -rf bin .tools heard.wav

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z%-]+:.*## / { printf "make %-13s %s\n", $$1, $$2 }' Makefile

build-deps test-deps:
	@scripts/install-deps $(@:-deps=)
