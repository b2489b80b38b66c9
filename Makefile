PYTHON ?= python3
BIN := .venv/bin
READY := .venv/installed

.PHONY: install demo kernels test test-long lint tables micro clean

install: $(READY)

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

# Branch-and-cut on the case study, and then at the size that the paper could not finish.
demo: $(READY)
	$(BIN)/bac solve ubike-taipei-4km --method bac --flow networkx
	$(BIN)/bac solve city-m15-n55-k15-s4 --method bac --flow networkx

kernels: $(READY)
	$(BIN)/python -c "from bac.warm_up import warm_up; warm_up(print)"

test: kernels
	$(BIN)/pytest -n 2 -m "not long"

test-long: kernels
	$(BIN)/pytest -n 2 -m long

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

tables: $(READY)
	$(BIN)/bac tables paper_tables/records --output paper_tables --subfolders
	$(BIN)/python benchmarks/readme_table.py
	$(BIN)/python docs/catalogue.py

micro: $(READY)
	$(BIN)/pytest benchmarks

# Only to free the disk: the cache of kernels is never stale.
clean:
	find bac cuts -name __pycache__ -prune -exec rm -r {} +
