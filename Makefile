# Needs only Python 3.11, make and the package index. Everything is installed into .venv.
PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := $(CURDIR)/.venv/bin
INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python
GET_UV := install --quiet --disable-pip-version-check --constraint constraints.txt uv
# Superset 6.1 does not declare all that it imports.
SUPERSET := apache-superset==6.1.0 duckdb-engine==0.17.0 "duckdb<2" cachetools rich "flask-caching<2.4"
OLD_CLIENTS := 1.1.3 1.4.1

# Python compiles the modules that are used as it goes, which is far quicker than compiling all beforehand.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo test pytest quick lint lint-python lint-sql bench accuracy kills histories exports dashboard oldest dictionary pins

install: .venv/.installed
	$(INSTALL) --compile-bytecode --constraint constraints.txt --editable .

demo: .venv/.installed
	@.venv/bin/epiduck demo

# Some tests wait for a server or a time limit. So two cores get three test processes, and the linters beside them.
test: .venv/.developing
	$(MAKE) --no-print-directory --jobs 2 pytest lint

pytest: .venv/.developing
	$(BIN)/pytest --numprocesses 3 --dist loadgroup

quick: .venv/.developing
	$(BIN)/pytest --numprocesses 2 --dist loadgroup -m quick

lint: lint-python lint-sql

# mypy needs the root to be a folder named after the package, so it runs beside a link of that name.
lint-python: .venv/.developing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p .venv/mypy && ln -sfn "$(CURDIR)" .venv/mypy/epiduck
	cd .venv/mypy && $(BIN)/mypy --config-file epiduck/pyproject.toml epiduck
	cd .venv/mypy && $(BIN)/lint-imports epiduck/pyproject.toml --no-cache

lint-sql: .venv/.developing
	$(BIN)/sqlfluff lint sql --disable-progress-bar

bench: .venv/.developing
	$(BIN)/python benchmarks/speed.py $(ONLY)

accuracy: .venv/.developing
	$(BIN)/python benchmarks/accuracy.py $(ONLY)

kills: .venv/.developing
	EPIDUCK_KILL_POINTS=24 $(BIN)/pytest tests/flows/test_safety.py -k killed -s

histories: .venv/.developing
	EPIDUCK_HISTORIES=$(or $(ONLY),200) $(BIN)/pytest --numprocesses 2 tests/warehouse/test_histories.py

exports: .venv/.developing
	EPIDUCK_EXPORTS=$(or $(ONLY),120) $(BIN)/pytest --numprocesses 2 tests/warehouse/test_any_exports.py

dashboard: .venv/.developing
	test -x .venv/superset/bin/python || $(PYTHON) -m venv .venv/superset
	$(BIN)/uv pip install --quiet --python .venv/superset/bin/python $(SUPERSET)
	$(BIN)/python benchmarks/dashboard.py .venv/superset/bin

# The tests again, with each direct dependency at the lowest version that pyproject.toml allows.
# The tools are installed first, since they would raise some of those versions.
oldest: .venv/.developing
	test -x .venv/oldest/bin/python || $(PYTHON) -m venv .venv/oldest
	$(BIN)/uv pip install --quiet --python .venv/oldest/bin/python --editable ".[dev]"
	$(BIN)/uv pip install --quiet --python .venv/oldest/bin/python --upgrade --resolution lowest-direct --editable ".[dask,postgres]"
	.venv/oldest/bin/pytest --numprocesses 3 --dist loadgroup $(ONLY)

dictionary: .venv/.installed
	$(BIN)/python -m epiduck.warehouse.exports.dictionary > docs/dictionary.md

pins: .venv/.installed
	$(BIN)/uv pip compile --quiet --universal --no-header --no-annotate --all-extras --python-version 3.11 \
		pyproject.toml --output-file constraints.txt

.venv/.installed: pyproject.toml constraints.txt
	@echo "Installing into .venv ..."
	@test -x $(BIN)/python || $(PYTHON) -m venv --without-pip .venv
	@$(PYTHON) -m pip --python $(BIN)/python $(GET_UV) 2>/dev/null \
		|| { $(BIN)/python -m ensurepip >/dev/null && $(BIN)/python -m pip $(GET_UV); }
	@$(INSTALL) --constraint constraints.txt --editable . pip
	@touch $@

.venv/.developing: .venv/.installed
	$(INSTALL) --constraint constraints.txt --editable ".[dask,postgres,dev]"
	for version in $(OLD_CLIENTS); do $(INSTALL) --target .venv/clients/$$version duckdb==$$version || exit 1; done
	touch $@
