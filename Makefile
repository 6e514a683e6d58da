PYTHON ?= python3
BIN := .venv/bin
# Two workers fill two cores; BLAS threads on top of them spend their time waiting for each other.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2

.PHONY: run test test-quick lint lint-scripts benchmark pictures

run: .venv/.runtime
	$(BIN)/fracheat $(ARGS)

test: .venv/.development
	@BIN=$(BIN) sh .ci/install-browser
	$(PYTEST) $(ARGS)

test-quick: .venv/.development
	$(PYTEST) -m "not slow" $(ARGS)

# mypy and import-linter find the package only in a folder of its name.
lint: .venv/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p .mypy_cache/root && ln -sfn "$(CURDIR)" .mypy_cache/root/fracheat
	cd .mypy_cache/root && ../../$(BIN)/mypy --config-file ../../pyproject.toml -p fracheat
	cd .mypy_cache/root && ../../$(BIN)/lint-imports ../../pyproject.toml --no-cache

lint-scripts:
	@.ci/scripts/check

benchmark: .venv/.development
	@BIN=$(BIN) sh .ci/install-browser
	$(BIN)/pip install --quiet -r requirements.txt -e ".[benchmark]"
	$(BIN)/python benchmarks/run.py $(ARGS)

pictures: .venv/.development
	@BIN=$(BIN) sh .ci/install-browser
	$(BIN)/python docs/make_pictures.py

.venv/.runtime: requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -r requirements.txt
	touch $@

.venv/.development: .venv/.runtime requirements-dev.txt
	$(BIN)/pip install --quiet -r requirements-dev.txt
	touch $@
