PYTHON ?= python3
BIN := .venv/bin
# One environment in two stages: what the application needs, then the tools to work on it.
APP := .venv/ready
TOOLS := .venv/tools-ready
BIOME := @biomejs/biome@2.6.11
# Three processes keep two cores busy, since a test often waits for a browser or a kernel.
PYTEST := OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder
COMPILE := $(BIN)/uv pip compile --quiet pyproject.toml --universal --python-version 3.11 \
	--no-annotate --custom-compile-command "make lock"

.PHONY: app lab check test lint lint-js bench lock

app: $(APP)
	$(BIN)/afbf app $(ARGS)

lab: $(APP)
	$(BIN)/afbf lab $(ARGS)

check: lint
	$(PYTEST) -m "not slow" $(ARGS)

test: $(TOOLS)
	$(BIN)/python tests/browser/ensure_chromium.py
	$(PYTEST) $(ARGS)

lint: lint-js $(TOOLS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lint-js:
	@command -v node >/dev/null && command -v npx >/dev/null || { \
		echo "Checking the JavaScript needs Node.js and npm: install them. (make app does not.)" >&2; \
		exit 1; }
	npx --yes --prefer-offline $(BIOME) check --error-on-warnings $(BIOME_ARGS)

bench: $(TOOLS)
	$(BIN)/python -m benchmarks $(ARGS)

# The application's versions are taken from the whole set, which is the one that is tested.
lock: $(APP)
	$(BIN)/pip install --quiet uv
	$(COMPILE) --all-extras -o requirements-dev.lock $(ARGS)
	$(COMPILE) --constraint requirements-dev.lock -o requirements.lock

$(APP): requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "AFBF Studio needs Python 3.11 or later: try make PYTHON=python3.12")'
	@echo "Setting up .venv: this takes a few minutes, once."
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-deps -r requirements.lock
	$(BIN)/pip install --quiet --no-deps --editable .
	@touch $@

$(TOOLS): requirements-dev.lock $(APP)
	@echo "Adding the tools for tests and checks to .venv."
	$(BIN)/pip install --quiet --no-deps -r requirements-dev.lock
	@touch $@
