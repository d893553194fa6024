PYTHON ?= python3
BIN := .venv/bin
COMPILE := uv pip compile --quiet --universal --generate-hashes --python-version 3.11 --no-header pyproject.toml

.PHONY: install demo test lint peers openapi pin

install: .venv/installed  ## Make .venv with the pinned dependencies.

.venv/installed: pyproject.toml requirements/dev.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --require-hashes -r requirements/dev.txt
	$(BIN)/pip install --quiet --no-deps --no-build-isolation -e .
	touch $@

demo: install  ## Send a simulated portfolio through the service and print its reserves.
	$(BIN)/qed demo

test: install
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

peers: install  ## Add the libraries that the benchmarks compare with.
	$(BIN)/pip install --quiet --require-hashes -r requirements/peers.txt

openapi: install  ## Write openapi/openapi.json from the code.
	$(BIN)/qed openapi > openapi/openapi.json

pin:  ## Pin the dependencies again. Needs uv.
	$(COMPILE) --extra dev --extra peers -o requirements/peers.txt
	$(COMPILE) --extra dev -c requirements/peers.txt --no-annotate -o requirements/dev.txt
	$(COMPILE) -c requirements/peers.txt --no-annotate -o requirements/runtime.txt
