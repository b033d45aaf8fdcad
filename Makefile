PYTHON ?= python3
BIN := .venv/bin
# One environment in two stages: what the application needs, then the tools to work on it.
APP := .venv/ready
TOOLS := .venv/tools-ready
INSTALLER := .venv/installer-ready
LOWEST := .venv-lowest
BIOME := @biomejs/biome@2.6.11
# Three processes keep two cores busy, since a test often waits for a browser or a kernel.
pytest = OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $1/pytest -n 3 --dist loadfile --no-loadscope-reorder

# uv installs many times faster than pip, but reads none of its settings. So it is told pip's index,
# and pip takes over where uv fails, as it may behind a proxy that only pip has been set up for.
PIP_INDEX := $(BIN)/pip config list | sed -n "s/^[^=]*\.index-url='\(.*\)'/\1/p" | head -n 1
UV := UV_DEFAULT_INDEX="$${UV_DEFAULT_INDEX:-$$($(PIP_INDEX))}" $(BIN)/uv --quiet
install = $(UV) pip install --python .venv --no-deps $1 || $(BIN)/pip install --quiet --no-deps $1
NEED_UV := test -x $(BIN)/uv || $(BIN)/pip install --quiet uv
export UV_COMPILE_BYTECODE ?= true
COMPILE := $(UV) pip compile pyproject.toml --universal --python-version 3.11 \
	--no-annotate --custom-compile-command "make lock"

.PHONY: app lab tools check test lowest lint lint-js docs bench lock

app: $(APP)
	$(BIN)/afbf app $(ARGS)

lab: $(APP)
	$(BIN)/afbf lab $(ARGS)

tools: $(TOOLS)

check: lint
	$(call pytest,$(BIN)) -m "not slow" $(ARGS)

test: $(TOOLS)
	$(BIN)/python tests/browser/ensure_chromium.py
	$(call pytest,$(BIN)) $(ARGS)

# The quick tests on the oldest Python, with each run-time dependency at exactly its lower bound.
lowest: $(LOWEST)/ready
	$(call pytest,$(LOWEST)/bin) -m "not slow" $(ARGS)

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

docs: $(TOOLS)
	$(BIN)/python -m docs.make_site

bench: $(TOOLS)
	$(BIN)/python -m benchmarks $(ARGS)

# The application's versions are taken from the whole set, which is the one that is tested.
lock: $(INSTALLER)
	@$(NEED_UV)
	$(COMPILE) --all-extras -o requirements-dev.lock $(ARGS)
	$(COMPILE) --constraint requirements-dev.lock -o requirements.lock

$(INSTALLER):
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "AFBF Studio needs Python 3.11 or later: try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	-$(BIN)/pip install --quiet --constraint requirements-dev.lock uv
	@touch $@

$(APP): requirements.lock pyproject.toml | $(INSTALLER)
	@echo "Setting up .venv: this takes a minute or two, once."
	@$(call install,-r requirements.lock --editable .)
	@touch $@

$(TOOLS): requirements-dev.lock $(APP)
	@echo "Adding the tools for tests and checks to .venv."
	@$(call install,-r requirements-dev.lock)
	@touch $@

$(LOWEST)/ready: pyproject.toml tests/lowest.py | $(INSTALLER)
	@echo "Setting up $(LOWEST)."
	@$(NEED_UV)
	@$(UV) venv --clear --seed --python 3.11 $(LOWEST)
	$(BIN)/python tests/lowest.py >$(LOWEST)/bounds.txt
	@$(UV) pip install --python $(LOWEST) --constraint $(LOWEST)/bounds.txt --editable ".[cluster,hub,dev,docs]"
	@touch $@
