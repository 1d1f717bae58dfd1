# Paths stay relative, so that the checkout's own path may hold spaces.
CORES ?= all
# One more than a small machine's cores, because the workflow's tests spend much time waiting.
WORKERS ?= 3
IN_VENV := .venv/bin/python -m

.PHONY: help venv dev setup run paper test lint docs format lock

help:
	@echo "make run      analyse the datasets in config/config.yaml"
	@echo "make paper    regenerate the paper's figures and claims"
	@echo "make test     run the tests"
	@echo "make lint     check format, style, types and imports"
	@echo "make docs     build the manual as a site, in build/site"
	@echo "make format   format the code"
	@echo "make setup    only build .venv and compile the kernels; the targets above need no set-up"
	@echo "make lock     pin the newest packages in envs/requirements.txt"
	@echo "Variables: PYTHON=python3.12, CORES=4, WORKERS=0, ARGS='options for snakemake or pytest'"

venv:
	@sh envs/setup.sh

dev:
	@sh envs/setup.sh dev

# A first run would otherwise wait for Numba.
setup: venv
	@.venv/bin/python envs/precompile.py

run: venv
	$(IN_VENV) snakemake --cores $(CORES) $(ARGS)

paper: venv
	$(IN_VENV) snakemake --cores $(CORES) paper $(ARGS)

test: dev
	$(IN_VENV) pytest --numprocesses $(WORKERS) --dist loadfile --no-loadscope-reorder $(ARGS)

lint: dev
	$(IN_VENV) ruff check .
	$(IN_VENV) ruff format --check .
	$(IN_VENV) mypy
	PATH="$$PWD/.venv/bin:$$PATH" lint-imports --no-cache
	PATH="$$PWD/.venv/bin:$$PATH" snakefmt --check Snakefile workflow/rules
	$(IN_VENV) snakemake --lint

docs: dev
	$(IN_VENV) mkdocs build --strict --site-dir build/site

format: dev
	$(IN_VENV) ruff format .
	PATH="$$PWD/.venv/bin:$$PATH" snakefmt Snakefile workflow/rules

# Run this with the oldest supported Python, whose packages the newer ones can install too.
lock:
	$(or $(PYTHON),python3.11) -m venv --clear build/lock
	build/lock/bin/python -m pip install --quiet --upgrade setuptools --editable '.[dev]'
	{ head -n 1 envs/requirements.txt; build/lock/bin/python -m pip freeze --all --exclude pip --exclude-editable; } > build/lock.txt
	mv build/lock.txt envs/requirements.txt
