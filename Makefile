# Every target sets up what it needs in $(VENV).
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/pytest --numprocesses 3 --dist worksteal
PRISM ?= $(abspath $(VENV))/prism-2.78.0/prism
DRIVER ?= $(BIN)/python

.PHONY: demo test test-slow compiled lint test-runners test-flink test-hosts bench bench-paper image

demo: $(VENV)/.installed
	$(BIN)/maxcov solve examples/shops.txt -k 3

test: lint compiled
	$(PYTEST) -m 'not (slow or runners or flink or hosts)'

test-slow: compiled
	$(PYTEST) -m slow

# Many tests start the command, which would compile all its modules anew where Python may not write them.
compiled: $(VENV)/.installed-test
	$(BIN)/python -m compileall -q pipelines maxcov_transforms

lint: $(VENV)/.installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test-runners: $(VENV)/.installed-test $(PRISM)
	MAXCOV_PRISM=$(PRISM) $(BIN)/pytest -m runners -v tests/clusters/test_runners.py

test-flink:
	$(PYTHON) scripts/flink_cluster.py pytest -m flink -v tests/clusters/test_flink.py

test-hosts:
	$(PYTHON) scripts/flink_cluster.py --hosts pytest -m hosts -v tests/clusters/test_hosts.py

# The workers' image, with the Python and Beam of the interpreter that will launch the jobs.
image: $(if $(filter $(BIN)/python,$(DRIVER)),$(VENV)/.installed)
	docker build --platform linux/amd64 -f configs/Dockerfile -t $(or $(IMAGE),$(error Give IMAGE=REGISTRY/NAME:TAG)) \
		--build-arg PYTHON=$$($(DRIVER) -c 'import sys; print("%d.%d" % sys.version_info[:2])') \
		--build-arg BEAM=$$($(DRIVER) -c 'from importlib.metadata import version; print(version("apache-beam"))') .

# An environment of its own: Beam imports the cloud libraries of the test extra, which would slow every run.
# With COVERS="FILE:FEWEST:CHEAPEST ...", it compares covers of those instances with other solvers' instead.
bench: $(VENV)-bench/.installed $(if $(COVERS),$(VENV)-peers/.installed)
ifdef COVERS
	$(VENV)-bench/bin/python -m benchmarks.covers --peers $(VENV)-peers/bin/python $(COVERS) $(ARGS)
else
	$(VENV)-bench/bin/python -m benchmarks.compare $(ARGS)
endif

bench-paper: $(VENV)/.installed-test
	$(BIN)/python -m benchmarks.paper $(ARGS)

$(VENV)/.installed $(VENV)-bench/.installed: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet --editable '.[xlsx]'
	touch $@

# Go 1.21 or later fetches the newer compiler that Prism asks for.
$(abspath $(VENV))/prism-%/prism:
	GOBIN=$(@D) GOTOOLCHAIN=auto go install github.com/apache/beam/sdks/v2/go/cmd/prism@v$*

$(VENV)-peers/.installed:
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet pycft ortools
	touch $@

$(VENV)/.installed-test: $(VENV)/.installed
	$(BIN)/pip install --quiet --editable '.[test]'
	touch $@
