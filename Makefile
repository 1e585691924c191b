# Every target sets up its own environment. README.md gives the same commands for use without make.
PYTHON ?= python3
INSTALL := PYTHONPATH= $(PYTHON) .ci/install.py
BIN := .venv/bin

# A cluster's modules may set PYTHONPATH. This clone and its pins then come first on it.
ifdef PYTHONPATH
BIN := PYTHONPATH="$$PWD:$$(echo "$$PWD"/.venv/lib/python3*/site-packages):$$PYTHONPATH" $(BIN)
endif

# Packages are installed without bytecode. Unless Python may write it, each process compiles them afresh.
unexport PYTHONDONTWRITEBYTECODE
.NOTPARALLEL:

# Compile once what a build needs, or its first kernels would all do so at the same time.
WARM_KERNEL := $(BIN)/python -c "import ipykernel.kernelapp, rap, rapbook.page; rap.simulate(0, 1, p=0, r=1, n=2, progress=False)"
WARM_RUNNER := $(BIN)/python -c "import rapbook.builder, papermill"
WARM_SPHINX := $(BIN)/python -c "import jupyter_book.cli.main, myst_nb.sphinx_ext"

.PHONY: book figures lab pdf data test test-long test-install lint bench pins moved

book: .venv/ready-book
	$(BIN)/rap book $(ARGS)

figures: .venv/ready-figures
	$(BIN)/rap figures $(ARGS)

lab: .venv/ready-lab
	$(BIN)/rap lab $(ARGS)

pdf: .venv/ready-book
	$(BIN)/rap book --pdf $(ARGS)

data: .venv/ready-book
	$(BIN)/rap book --refresh-data $(ARGS)

# Tests that ARGS names are run even if they are long.
WHICH_TESTS = $(if $(filter tests% -k,$(ARGS)),-m "not (install or weekly)")
# A file's tests go to one worker, since they share their solutions.
SIDE_BY_SIDE = --numprocesses=logical --maxprocesses=4 --dist=loadfile
test test-long: export OPENBLAS_NUM_THREADS = 1
test: .venv/ready
	$(BIN)/python -m pytest $(SIDE_BY_SIDE) $(WHICH_TESTS) $(ARGS)

test-long: .venv/ready
	$(BIN)/python -m pytest -m "(book or slow) and not (install or weekly)" $(ARGS)

test-install: .venv/ready
	$(BIN)/python -m pytest -m "install and not weekly" $(ARGS)

# All the code, and our notebooks unless this is a reader's copy.
CODE = $$($(BIN)/python -m tests.house)
lint: .venv/ready
	$(BIN)/ruff check $(CODE)
	$(BIN)/ruff format --check $(CODE)
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	$(BIN)/check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/*.yml
	$(BIN)/check-jsonschema --builtin-schema vendor.github-actions .github/actions/*/action.yml
	$(BIN)/check-jsonschema --builtin-schema vendor.citation-file-format CITATION.cff

bench: .venv-bench/ready
	PYTHONPATH= .venv-bench/bin/python -m benchmarks $(ARGS)

# Add ARGS=--upgrade to move to the newest versions.
COMPILE = $(BIN)/uv pip compile -q --universal --python-version 3.11 --no-annotate --custom-compile-command "make pins"
pins: .venv/ready-uv
	$(COMPILE) --extra book --extra lab --extra cluster --extra dev pyproject.toml -o requirements.txt $(ARGS)
	$(COMPILE) --extra bench --extra book -c requirements.txt pyproject.toml -o benchmarks/requirements.txt $(ARGS)

# An environment notes which clone it serves. In a copy, or after a move, it is set up again.
if_moved = $(shell [ "$$(cat $(1)/clone 2>/dev/null)" = "$$(pwd -P)" ] || echo moved)
SET_UP_BY := requirements.txt pyproject.toml $(call if_moved,.venv)

.venv/ready: $(SET_UP_BY)
	@$(INSTALL) .venv requirements.txt -e ".[book,lab,cluster,dev]"
	@touch $@ $@-book $@-figures $@-lab

.venv/ready-book: $(SET_UP_BY)
	@$(INSTALL) .venv requirements.txt -e ".[book]"
	@$(WARM_KERNEL) & $(WARM_RUNNER); $(WARM_SPHINX); wait
	@touch $@ .venv/ready-figures

.venv/ready-figures: $(SET_UP_BY)
	@$(INSTALL) .venv requirements.txt -e ".[book]"
	@$(WARM_KERNEL) & $(WARM_RUNNER); wait
	@touch $@

.venv/ready-lab: $(SET_UP_BY)
	@$(INSTALL) .venv requirements.txt -e ".[lab]"
	@touch $@

.venv/ready-uv: requirements.txt $(call if_moved,.venv)
	@$(INSTALL) .venv requirements.txt uv
	@touch $@

.venv-bench/ready: benchmarks/requirements.txt $(call if_moved,.venv-bench)
	@$(INSTALL) .venv-bench requirements.txt -r benchmarks/requirements.txt
	@touch $@
