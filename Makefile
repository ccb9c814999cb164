# Every target first sets up .venv with the versions of requirements.lock.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c requirements.lock -e

.PHONY: run test test-oldest test-slurm lint bench docs revisions lock

run: .venv/.run
	$(BIN)/ris-sweep run $(ARGS)

test: .venv/.dev
	$(BIN)/pytest -n auto --maxprocesses 8 --dist worksteal $(ARGS)

# The wheel, with the lowest versions that pyproject.toml allows. Needs the package index.
test-oldest: .venv/.dev
	.ci/oldest

# Needs root, and Debian's slurm-wlm, munge and iproute2.
test-slurm: .venv/.dev
	$(BIN)/pytest -m slurm $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	! grep -rnE --include='*.py' '\b(globals|locals)\(\)' ris_engine
	$(BIN)/python -m tests.lint.workflow

bench: .venv/.bench
	$(BIN)/python -m tests.benchmarks $(ARGS)

# The pages and images that are made from the code.
docs: run
	$(BIN)/ris-sweep schema > docs/reference/config.schema.json
	$(BIN)/ris-sweep schema --markdown > docs/reference/config.md
	$(BIN)/python -m tests.manual.api > docs/reference/api.md
	cp $(patsubst %,data/figures/%.png,bandwidth certified components end_fire) docs/images/

# After any edit to the code behind the results. See docs/background/architecture.md.
revisions: .venv/.dev
	$(BIN)/python -m tests.revisions

lock: .venv/.dev
	{ head -n 1 requirements.lock && $(BIN)/uv pip compile pyproject.toml --all-extras --universal \
		--python-version 3.11 --no-header --no-annotate --quiet; } > requirements.new
	mv requirements.new requirements.lock

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml requirements.lock | $(BIN)/python
	$(INSTALL) .
	@touch $@

.venv/.dev .venv/.bench: .venv/.%: pyproject.toml requirements.lock | $(BIN)/python
	$(INSTALL) ".[$*]"
	@touch $@ .venv/.run
