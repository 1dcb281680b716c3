# `make help` lists the targets. demo, build, test and install need only Go.

GO         ?= go
VERSION    ?= $(or $(patsubst v%,%,$(shell git describe --tags --match 'v[0-9]*' --dirty 2>/dev/null)),0.1.0)
PREFIX     ?= /usr/local
SYSCONFDIR ?= $(if $(filter /usr /usr/local,$(PREFIX)),/etc,$(PREFIX)/etc)
FUZZTIME   ?= 2m
SOAK       ?= 8h
BUILD      ?= build
DIST       ?= dist
TOOLS      ?= $(BUILD)/tools

LINTER := $(TOOLS)/golangci-lint-v2.15.0/golangci-lint
NFPM   := $(TOOLS)/nfpm-v2.48.0/nfpm

SOURCES := go.mod go.sum $(shell find cmd internal -type f ! -name '*_test.go' ! -path '*/node_modules/*' ! -path '*/testdata/*')
# trackd speaks only HTTP/1.1, and HTTP/2 would add half a megabyte to its size and its memory.
COMPILE  = CGO_ENABLED=0 $(GO) build -tags nethttpomithttp2 -trimpath -ldflags '-s -w -X main.version=$(VERSION)'

.DELETE_ON_ERROR:
.PHONY: build demo test race fuzz soak stress bench lint lint-go lint-shell lint-js lint-firmware lint-clients lint-bench tools help clean

build: bin/trackd ## Build bin/trackd

bin/trackd: $(SOURCES)
	$(COMPILE) -o $@ ./cmd/trackd

demo: bin/trackd ## Run the daemon on a simulated board
	bin/trackd --demo

# The test cache cannot see the files that a child process reads.
test: ## Run the tests; those that need another tool skip without it
	$(GO) test -count 1 -timeout 30m ./...

race: ## Run the tests under the race detector
	$(GO) test -race -short -count 1 -timeout 40m ./...

fuzz: ## Run every fuzz target for FUZZTIME
	@set -e; for file in $$(grep -rl --include='*_test.go' '^func Fuzz' cmd internal); do \
		for target in $$(sed -n 's/^func \(Fuzz[A-Za-z0-9_]*\).*/\1/p' $$file); do \
			echo "$$target in $$file"; \
			$(GO) test -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 10x ./$$(dirname $$file); \
		done; \
	done

soak: ## Track SOAK of simulated time
	TRACKD_SOAK=$(SOAK) $(GO) test -run '^TestSoak$$' -count 1 -timeout 0 -v ./internal/track

stress: ## Track seeded runs with random rooms and faults; STRESS passes flags
	$(GO) run ./test/stress $(STRESS)

bench: bin/trackd ## Measure each figure beside its baseline; BENCH passes flags
	$(GO) run ./bench $(BENCH)

lint: lint-go lint-shell lint-js lint-firmware lint-clients lint-bench ## Lint every language

lint-go: $(LINTER)
	$(LINTER) run ./...
	$(GO) mod tidy -diff

lint-shell:
	git grep -lE '^#!.*[/ ](ba)?sh$$' | xargs shellcheck

lint-js:
	npm ci --no-audit --no-fund
	npm run lint

lint-firmware lint-clients: lint-%:
	$(MAKE) -C $* lint

# cppcheck knows OpenCV without its headers, which only `make bench` needs.
lint-bench:
	clang-format --style=file:firmware/.clang-format --dry-run --Werror bench/opencv/*.cpp
	cppcheck --quiet --error-exitcode=1 --enable=warning,performance,portability --library=opencv2 bench/opencv

tools: $(LINTER) $(NFPM) ## Build the pinned linter and packager, and link them into TOOLS
	ln -sf $(abspath $^) $(TOOLS)/

$(TOOLS)/golangci-lint-%/golangci-lint:
	GOBIN=$(abspath $(@D)) $(GO) install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$*

$(TOOLS)/nfpm-%/nfpm:
	GOBIN=$(abspath $(@D)) $(GO) install github.com/goreleaser/nfpm/v2/cmd/nfpm@$*

include deploy/install.mk deploy/dist.mk

clean: ## Remove everything built
	rm -rf bin $(BUILD) $(DIST)

help: ## List the targets
	@sed -n 's/^\([a-z-]*\):.*## /\1:/p' $(MAKEFILE_LIST) | awk -F: '{ printf "  %-10s %s\n", $$1, $$2 }'
