GO ?= go
export GO
VERSION ?= $(shell scripts/version)
ARCH ?= arm64
ARCHES ?= arm64 armv7
DIST_ARCHES ?= amd64 arm64 armv7
SEEDS ?= 100000
PREFIX ?= /usr/local
export PREFIX DESTDIR

# The PortAudio binding passes an integer as a pointer, which the race build's
# pointer check would stop.
RACE = -race -gcflags=github.com/gordonklaus/portaudio=-d=checkptr=0
# TestFleet has one goroutine, so the detector would only slow it tenfold.
# The race detector needs cgo, so the tests of the build without it run apart.
NOCGO_TESTS = $(dir $(shell find . -name nocgo_test.go))

.PHONY: build cross demo test test-fleet test-board bench bench-go soak fuzz lint clean help
.PHONY: dist install uninstall test-install test-service test-update test-dist

build: build-deps ## Build bin/edged
	$(GO) build -trimpath -ldflags '-X main.version=$(VERSION)' -o bin/edged ./cmd/edged

# After `make build`, `sudo make install` needs no Go.
bin/edged: go.mod go.sum $(shell find board cmd engine hal -type f ! -name '*_test.go' ! -path '*/testdata/*')
	@$(MAKE) --no-print-directory build
	@touch $@

cross: $(ARCHES:%=cross-%) $(ARCHES:%=static-%) ## Build bin/linux-{arm64,armv7}/edged, and edged-static with no audio

cross-%: ## Build one of them: cross-arm64 or cross-armv7
	@VERSION='$(VERSION)' scripts/cross $*

static-%:
	@VERSION='$(VERSION)' scripts/cross $* static

dist: dist-deps ## Fill dist/ with .deb packages, tarballs, licences and checksums
	@VERSION='$(VERSION)' scripts/dist $(DIST_ARCHES)

install: bin/edged ## Install under DESTDIR and PREFIX, by default /usr/local
	scripts/install add bin/edged

uninstall: ## Remove that, and keep the configuration and the state
	scripts/install remove

demo: build ## Play a call and an emergency on loopback, and leave heard.wav
	bin/edged demo

test: test-deps ## Run every test, with the race detector
	$(GO) test $(RACE) -count=1 -timeout 20m -skip '^TestFleet$$' ./...
	$(GO) test -count=1 -run '^TestFleet$$' ./engine/internal/simulator
	$(GO) test -count=1 -run AllocatesNothing $(dir $(shell find . -name norace_test.go))
	CGO_ENABLED=0 $(GO) test -count=1 $(NOCGO_TESTS)

test-fleet: build-deps ## Find planted bugs in simulated fleets, and then run SEEDS fleets
	$(GO) test ./engine/internal/simulator -count=1 -timeout 0 -v -run PlantedBugs -plant
	$(GO) test ./engine/internal/simulator -count=1 -timeout 0 -run 'TestFleet$$' -seeds $(SEEDS)

test-board: ## Boot the ARM binary under QEMU, and work its lines and sound; or ARCH=armv7
	@VERSION='$(VERSION)' scripts/board-test $(ARCH)

test-install: install-deps ## Install the last commit as a .deb and with make install, and run the demo
	scripts/packaging/tests/install

test-service: ## Run the arm64 .deb under systemd in QEMU, and upgrade it
	scripts/packaging/tests/service

test-update: cross-arm64 static-arm64 ## Update and roll back with RAUC and U-Boot in QEMU
	scripts/packaging/tests/update

test-dist: dist-deps ## Show that two builds of the last commit are identical
	scripts/packaging/tests/reproducible $(DIST_ARCHES)

bench: bench-deps ## Measure edged beside its baselines, and draw docs/performance.svg; or one ROW=Relay
	cd cmd/edged/e2e/bench && $(GO) test -run '^$$' -bench '$(or $(ROW),.)' -benchtime 1x -timeout 1h $(if $(ROW),,-plot '$(CURDIR)/docs/performance.svg')

bench-go: test-deps ## Run the Go benchmarks that are beside the code; or one ROW=Alert
	$(GO) test -p 1 -run '^$$' -bench '$(or $(ROW),.)' -benchmem $$($(GO) list ./... | grep -v /e2e/bench)

soak: bench-deps ## Work real gateways with churn and faults for DURATION, by default 30m
	cd cmd/edged/e2e/soak && $(GO) test -v -timeout 0 -duration $(or $(DURATION),30m)

fuzz: test-deps ## Run every fuzz target, each for FUZZTIME, by default 10m
	scripts/fuzz

lint: lint-deps ## Run golangci-lint, go vet and shellcheck
	scripts/lint
	$(GO) vet ./...
	grep -rlE '^#(!/bin/sh| shellcheck shell)' .ci scripts buildroot | xargs shellcheck

clean: ## Remove what the other targets made
	rm -rf bin dist .tools heard.wav

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z%-]+:.*## / { printf "make %-13s %s\n", $$1, $$2 }' Makefile

%-deps:
	@scripts/install-deps $*
