# Each target sets up what it needs in a local virtual environment.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --quiet --quiet --disable-pip-version-check
COMPILED := $(shell find src -name '*.pyx' -o -name '*.pxd' -o -name '*.h')

.PHONY: demo test lint sanitize docs dist check-dist bench bench-compare bench-check peers clean
.SILENT:
.PRECIOUS: $(VENV)/group-%

demo: $(VENV)/group-demo $(VENV)/built
	$(BIN)/python examples/demo.py

test: $(VENV)/group-test $(VENV)/built
	echo "Running the tests"
	$(BIN)/python -m pytest -q --numprocesses auto --maxprocesses 4 --dist loadfile $(ARGS)

lint: $(VENV)/group-lint
	echo "Checking style and types"
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(abspath $(BIN)):$$PATH" cython-lint $(filter-out %.h,$(COMPILED)) examples/*/*.pyx tests/*/*.pyx
	$(BIN)/mypy

# Python itself is not instrumented, so the runtime is preloaded, and its leaks are ignored.
sanitize: $(VENV)/group-test
	echo "Compiling vmip with bounds checks and sanitizers"
	VMIP_CHECKED=1 $(BIN)/python setup.py --quiet build --build-base build/checked \
		--build-lib build/checked/lib
	LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 PYTHONMALLOC=malloc \
		PYTHONPATH=$(CURDIR)/build/checked/lib \
		$(BIN)/python -m pytest -q --capture=sys -m "not memory" tests $(ARGS)

docs: $(VENV)/group-docs $(VENV)/built
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/docs
	echo "The manual is in build/docs"

dist: $(VENV)/group-build
	$(PIP) install build
	$(BIN)/python -m build

check-dist: dist
	$(BIN)/python tools/check_dist.py

# asv builds each commit in an environment of its own. The quick profile leaves out the largest
# problems, and takes fewer samples.
PROFILE ?= quick
COMMITS ?= HEAD^!
BASE ?= HEAD~1
NEW ?= HEAD
ASV_quick := --bench '^(?!.*(Large|Million|Cluster|Growth|OnlyAnOperator|best_beta))' \
	--attribute rounds=1 --attribute repeat=5 --attribute warmup_time=0.02
ASV_full :=

# An old commit may lack what a benchmark needs, and its other results are still published.
bench: $(VENV)/machine
	-$(BIN)/asv run $(ASV_$(PROFILE)) $(ARGS) '$(COMMITS)'
	$(BIN)/asv publish
	echo "To see the dashboard: $(BIN)/asv preview"

bench-compare: $(VENV)/machine
	$(BIN)/python tools/bench_compare.py $(BASE) $(NEW) $(ASV_$(PROFILE)) $(ARGS)

bench-check: $(VENV)/group-asv $(VENV)/built
	$(BIN)/python -m benchmarks

peers: $(VENV)/group-peers $(VENV)/built
	$(PIP) install --no-deps adelie
	$(BIN)/python -m benchmarks.peers $(ARGS)

clean:
	rm -rf build dist src/*.egg-info $(VENV)/built
	find src -name '*.so' -delete

$(VENV)/machine: $(VENV)/group-asv
	$(BIN)/asv machine --yes
	touch $@

$(VENV)/ready:
	echo "Making a virtual environment in $(VENV)"
	$(PYTHON) -m venv $(VENV)
	$(PIP) install --upgrade "pip>=25.1"
	touch $@

$(VENV)/group-%: pyproject.toml | $(VENV)/ready
	echo "Installing the $* tools"
	$(PIP) install --group $*
	touch $@

$(VENV)/built: $(COMPILED) setup.py | $(VENV)/group-build
	echo "Compiling vmip, which takes a few minutes the first time"
	$(BIN)/python setup.py --quiet build_ext --inplace
	$(BIN)/python -c "import pathlib, sysconfig; \
	pathlib.Path(sysconfig.get_path('purelib'), 'vmip.pth').write_text('$(CURDIR)/src')"
	touch $@
