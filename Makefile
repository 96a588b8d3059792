SHELL := bash
.SHELLFLAGS := -euo pipefail -c
.DEFAULT_GOAL := help
.PHONY: help demo build generate lint lint-code lint-layers lint-format check
.PHONY: test-quick test interop test-install e2e bench fuzz sim soak package image deploy kube-up kube-down

# npm writes this file last, so it stands for a finished install.
INSTALLED := node_modules/.package-lock.json
BUILT := dist/.built
FOLDERS := cli directory mesh monitoring node operator protocol runtime
SOURCES := package.json tsconfig.json $(shell find $(FOLDERS))

# For deploy. Without this, Helm would drop the values that the release was given.
HELM_FLAGS ?= --reset-then-reuse-values

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / { printf "%-13s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

$(INSTALLED): package-lock.json
	JOBS=max npm ci --no-audit --no-fund

demo: build ## Run examples/cluster.yaml on this machine, until Ctrl-C or for 30 minutes
	@node dist/cli/dmp.cjs up -f examples/cluster.yaml --stop-after 30m

build: $(BUILT) ## Check the types, and compile into dist/

# The compiler leaves the output of deleted sources behind, which would change the build hash.
$(BUILT): $(INSTALLED) $(SOURCES)
	rm -rf dist
	npm run --silent build
	@touch $@

generate: build ## Write the CRDs, the dashboards, and the docs' tables of fields and settings
	node dist/operator/api/generate.js
	node dist/monitoring/generate.js

lint: lint-code lint-layers lint-format ## Run the linter, and check the layers and the formatting

# No cache: with rules that use types, a change in one file can be an error in another.
lint-code: $(INSTALLED)
	npx eslint .

lint-layers: $(INSTALLED)
	npx depcruise $(FOLDERS)

lint-format: $(INSTALLED)
	npx prettier --check --cache --cache-strategy content .

# The linter takes as long as the other checks together, so they run beside it.
check: $(INSTALLED)
	@$(MAKE) --no-print-directory --jobs=2 lint-code build lint-layers lint-format

test-quick: check ## The types, the linter and the unit tests; needs only Node
	npx vitest run --project 'unit*'

test: check ## All that, and the integration and controller suites
	test/support/prepare
	npx vitest run --project 'unit*' --project integration --project controllers

# The stock client keeps a core busy, so fewer files run at once than in the other suites.
interop: build ## Run the slow tests against the stock client and stock nodes
	test/support/prepare
	test/support/prepare-faketime
	npx vitest run --project interop --maxWorkers=3

test-install: $(INSTALLED) ## Install the package from its tarball and from git, and run the example; needs a C++ compiler
	npx vitest run --config test/install/vitest.config.ts

e2e: build ## Test on Kubernetes: on the context E2E_CONTEXT, on kind if Docker runs, or on the local cluster
	test/e2e/run

bench: build ## Run the benchmarks, or with ONLY=WORD those so named; fails if one misses its target
	test/bench/prepare
	npx vitest run --config test/bench/vitest.config.ts $(ONLY)

fuzz: build ## Fuzz every parser, or with ONLY=WORD those so named, for SECONDS_EACH
	test/fuzz/run

sim: $(INSTALLED) ## Simulate a cluster under faults, for SEEDS seeds (2,000), or replay one SEED
	npx vitest run --config test/sim/vitest.config.ts

soak: build ## Run a cluster under load and faults for 20 minutes, or for MINUTES
	test/support/prepare-faketime
	npx vitest run --config test/soak/vitest.config.ts

package: $(INSTALLED) ## Write the npm tarball, the chart and one file for kubectl into release/; needs Helm; IMAGE=NAME
	helm/dmp-operator/package release
	npm pack --pack-destination release

image: ## Build the image and print its name; with REGISTRY=HOST/PATH, push it there
	@helm/dmp-operator/build-image

deploy: ## Build the image and install the chart on the current context; REGISTRY as for image
	image=$$(helm/dmp-operator/build-image --for-cluster) && helm upgrade --install dmp helm/dmp-operator \
	  --namespace dmp-system --create-namespace --set-string "image=$$image" --wait $(HELM_FLAGS)

kube-up: ## Start a local Kubernetes with no Docker; needs Debian, root and micromamba; KUBE_VERSION=oldest
	test/kube/up

kube-down: ## Stop the local Kubernetes
	test/kube/down
