# Each target installs what it needs into .venv.
# `make VENV=path ...` uses an environment of your own instead, and installs nothing.
PYTHON ?= python3
JOBS ?= $(shell getconf _NPROCESSORS_ONLN)
VENV = .venv
BIN = $(abspath $(VENV))/bin
ifeq ($(origin VENV),file)
PLAIN = $(VENV)/plain.stamp
DEV = $(VENV)/dev.stamp
endif
export PYTHONPATH = $(CURDIR)
# The jobs already fill the cores.
export OPENBLAS_NUM_THREADS = 1
export OMP_NUM_THREADS = 1

BASE ?= HEAD
ALL_EXTRAS = [dev,app,excel,dask,parquet,grading]
MATHJAX = build/mathjax/tex-svg.js
CAN_BROWSE = $(shell command -v npm >/dev/null && \
	{ command -v chromium || command -v chromium-browser; })

.PHONY: help demo quick test notebooks docs bench export check constraints
.DELETE_ON_ERROR:

help:
	@sed -n 's/^\([a-z]*\):.*## /make \1 - /p' Makefile

demo: $(PLAIN) ## find the change in the coal-mining disasters, and plot it
	@mkdir -p build
	@$(BIN)/python -c "import cpdiv; \
	result = cpdiv.detect_events(cpdiv.datasets.coal()); \
	print(result); \
	result.plot().figure.savefig('build/coal.png', dpi=150)"
	@echo "The plot is in build/coal.png"

quick: export ## in about a minute, lint and run what the edits since BASE=HEAD touch
	@$(BIN)/python tools/quick.py $(BASE)

test: notebooks $(if $(CAN_BROWSE),docs) ## run the notebooks, then tests/
	$(BIN)/pytest -q -n $(JOBS) --dist loadfile

notebooks: $(DEV) ## run each notebook that changed, or all if the package did
	@$(BIN)/python nbs/_site/execute.py nbs build/executed --jobs $(JOBS) --frames

docs: notebooks $(MATHJAX) ## build the site in build/site
	@$(MAKE) --no-print-directory build/site/index.html
	@echo "Open build/site/index.html"

build/site/index.html: $(MATHJAX) $(wildcard *.md nbs/images/* nbs/_site/*.py nbs/_site/static/*) \
		$(shell find build/executed -name '*.ipynb' 2>/dev/null)
	rm -rf build/pages build/site
	$(BIN)/python nbs/_site/pages.py
	$(BIN)/sphinx-build -q -W -j $(JOBS) -c nbs/_site -d build/pages/.doctrees build/pages build/site

# The site carries MathJax, the TeX extensions and the font ranges that it loads on demand.
$(MATHJAX): nbs/_site/package.json
	@command -v npm >/dev/null || { echo "The site needs Node.js 26, to fetch MathJax."; exit 1; }
	rm -rf $(@D) build/npm
	mkdir -p $(@D)/input $(@D)/font/svg build/npm
	cp $< build/npm
	cd build/npm && npm install --engine-strict --ignore-scripts --no-audit --no-fund --loglevel error
	cp -R build/npm/node_modules/mathjax/input/tex $(@D)/input
	cp -R build/npm/node_modules/@mathjax/mathjax-newcm-font/svg/dynamic $(@D)/font/svg
	cp build/npm/node_modules/mathjax/$(@F) $@
	rm -rf build/npm

bench: ## race the peers, in an environment of their own; ONLY="segmenting scaling" picks some
	$(PYTHON) benchmarks/run.py $(if $(DEV),,--python $(BIN)/python) $(ONLY)
	$(PYTHON) tools/readme_figures.py

export: $(DEV) ## format and clean the notebooks, and write cpdiv/ from them
	@$(BIN)/ruff format -q .
	@$(BIN)/python tools/export.py

check: $(DEV) ## lint, types, import layers, clean notebooks, export in sync
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest -q tests/book/test_sources.py

constraints: ## pin the latest release of each library in constraints.txt
	$(PYTHON) -m venv --clear build/latest
	build/latest/bin/pip install --quiet --no-compile ".$(ALL_EXTRAS)"
	build/latest/bin/pip freeze --exclude cpdiv > build/latest/constraints.txt
	mv build/latest/constraints.txt constraints.txt
	rm -rf build/latest

$(VENV)/pyvenv.cfg: .python-version
	$(PYTHON) -m venv --clear $(VENV)

$(VENV)/dev.stamp: EXTRAS = $(ALL_EXTRAS)
$(VENV)/%.stamp: settings.ini setup.py constraints.txt $(VENV)/pyvenv.cfg
	@echo "Installing cpdiv$(EXTRAS) into $(VENV); this takes a minute or two."
	@$(BIN)/pip install --quiet --disable-pip-version-check --editable ".$(EXTRAS)" \
		--constraint constraints.txt --build-constraint constraints.txt
	@touch $@
