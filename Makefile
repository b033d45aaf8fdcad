PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready
BIOME := @biomejs/biome@2.6.11

.PHONY: app lab test lint lint-js bench lock

app: $(READY)
	$(BIN)/afbf app $(ARGS)

lab: $(READY)
	$(BIN)/afbf lab $(ARGS)

test: $(READY)
	$(BIN)/python tests/browser/ensure_chromium.py
	OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadfile $(ARGS)

lint: lint-js $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lint-js:
	@command -v node >/dev/null && command -v npx >/dev/null || { \
		echo "Checking the JavaScript needs Node.js and npm: install them. (make app does not.)" >&2; \
		exit 1; }
	npx --yes --prefer-offline $(BIOME) check --error-on-warnings $(BIOME_ARGS)

bench: $(READY)
	$(BIN)/python -m benchmarks $(ARGS)

lock: $(READY)
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip compile --quiet pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-annotate --custom-compile-command "make lock" -o requirements.lock

$(READY): requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "AFBF Studio needs Python 3.11 or later: try make PYTHON=python3.12")'
	@echo "Setting up .venv: this takes a few minutes, once."
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-deps -r requirements.lock
	$(BIN)/pip install --quiet --no-deps --editable .
	@touch $@
