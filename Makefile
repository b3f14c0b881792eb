# `make demo` and `make test` need only Rust, make, a C++ compiler, Python and curl.

TOOLS ?= $(CURDIR)/.tools
PYTHON ?= python3
TARGET := $(or $(CARGO_TARGET_DIR),$(CURDIR)/target)
OWLPLAN := $(TARGET)/release/owlplan

# The bundled clingo is built with CMake. Where there is none, PyPI has one that needs no root.
CMAKE_READY := $(if $(shell command -v cmake),,$(TOOLS)/cmake/ready)
export PATH := $(PATH):$(TOOLS)/cmake/cmake/data/bin
export CMAKE_POLICY_VERSION_MINIMUM := 3.5

# Everything uses one profile and one set of features, so that clingo and the other dependencies are
# built once, and the tests run the very binary that users get.
CARGO_FLAGS := --release --locked --workspace

CLIENTS := $(TOOLS)/clients
SPARK := $(TOOLS)/spark
VENV := $(TOOLS)/python
# The jobs that the tests submit are short, so the optimising compiler would only cost time.
QUICK_JVM := -XX:TieredStopAtLevel=1 -XX:+UseSerialGC

.PHONY: build demo install test lint test-python test-spark test-clients test-browser test-package test-long

build: $(CMAKE_READY)
	cargo build $(CARGO_FLAGS) --exclude owlplan-python

demo: build
	$(OWLPLAN) examples/orchestra.ttl --queries examples/queries --sample examples/data.ttl --out $(TARGET)/demo/plans
	$(OWLPLAN) run --plans $(TARGET)/demo/plans --data examples/data.ttl --out $(TARGET)/demo/answers
	@tail -n +1 $(TARGET)/demo/answers/*.tsv

install: $(CMAKE_READY)
	cargo install --locked --path . --target-dir $(TARGET)

test: lint
	cargo test $(CARGO_FLAGS)

lint: $(CMAKE_READY)
	cargo fmt --all --check
	cargo clippy $(CARGO_FLAGS) --all-targets -- -D warnings

test-python: $(CMAKE_READY) $(VENV)/ready
	$(VENV)/bin/ruff format --check --no-cache && $(VENV)/bin/ruff check --no-cache
	$(VENV)/bin/mypy --cache-dir $(VENV)/cache
	PATH="$(VENV)/bin:$$PATH" CARGO_TARGET_DIR=$(TARGET) pip install --quiet --no-build-isolation --force-reinstall --no-deps .
	PATH="$(VENV)/bin:$$PATH" PYTHONDONTWRITEBYTECODE=1 pytest -q -p no:cacheprovider python/tests

test-spark: $(CMAKE_READY) $(SPARK)/ready
	@command -v java >/dev/null || { echo "Spark needs Java 17 or later, such as Debian's openjdk-17-jre-headless."; exit 1; }
	cd spark && $(SPARK)/bin/ruff format --check --no-cache . && $(SPARK)/bin/ruff check --no-cache . \
	    && $(SPARK)/bin/mypy --cache-dir $(SPARK)/cache .
	PATH="$(SPARK)/bin:$$PATH" JAVA_TOOL_OPTIONS="$(QUICK_JVM)" OWLPLAN_SPARK=1 \
	    cargo test $(CARGO_FLAGS) --test suite -- spark:: --test-threads 2

test-clients: $(CMAKE_READY) $(CLIENTS)/ready
	cargo build $(CARGO_FLAGS)
	@command -v $${CHROMIUM:-chromium} >/dev/null || { echo "Chromium is needed. Install it, or set CHROMIUM."; exit 1; }
	@command -v firefox-esr >/dev/null && command -v nginx >/dev/null || { echo "Firefox ESR and nginx are needed."; exit 1; }
	cd src/server/page && export NODE_PATH=$(CLIENTS)/node_modules && $$NODE_PATH/.bin/eslint . && $$NODE_PATH/.bin/tsc
	cd tests/clients && $(CLIENTS)/bin/ruff format --check --no-cache . && $(CLIENTS)/bin/ruff check --no-cache .
	OWLPLAN=$(OWLPLAN) $(CLIENTS)/bin/python -B -m pytest -q -p no:cacheprovider tests/clients

test-browser: $(CMAKE_READY)
	CHROMIUM=$${CHROMIUM:-chromium} cargo test $(CARGO_FLAGS) --test suite -- reports::

test-package: $(CMAKE_READY)
	CARGO_TARGET_DIR=$(TARGET) tests/package.sh

test-long: $(CMAKE_READY)
	OWLPLAN_CASES=20000 cargo test $(CARGO_FLAGS) --test suite -- --exact rewriting::agrees_with_the_chase --nocapture

$(TOOLS)/cmake/ready:
	$(PYTHON) -m pip install --quiet --target $(@D) --upgrade 'cmake>=3.20' \
	|| { $(PYTHON) -m venv $(TOOLS)/pip && $(TOOLS)/pip/bin/pip install --quiet --target $(@D) --upgrade 'cmake>=3.20'; } \
	|| { echo "CMake is needed, and pip could not get it. Install your system's cmake package."; exit 1; }
	touch $@

$(CLIENTS)/ready: tests/clients/requirements.txt
	@command -v npm >/dev/null || { echo "The page's linter and type checker need Node.js, with npm."; exit 1; }
	$(PYTHON) -m venv $(CLIENTS)
	$(CLIENTS)/bin/pip install --quiet --requirement $<
	npm install --silent --prefix $(CLIENTS) eslint@9 @eslint/js@9 typescript@5
	touch $@

$(SPARK)/ready: spark/requirements.txt
	$(PYTHON) -m venv $(SPARK)
	$(SPARK)/bin/pip install --quiet --requirement $<
	touch $@

$(VENV)/ready: python/requirements.txt
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --requirement $<
	touch $@
