# The Python package's virtual environment, tests, lints and wheel. Included by the Makefile.

VENV ?= target/venv
WHEELS ?= target/wheels
# The oldest glibc that the wheel runs on, which is also the oldest that Rust supports.
WHEEL_GLIBC ?= 2.17
PIP = $(VENV)/bin/python -m pip --disable-pip-version-check

.PHONY: python-test python-fuzz python-lint python-api wheel

$(VENV)/tools-installed: python/requirements.txt
	@$(REQUIRE) explain venv
	$(PYTHON) -m venv $(VENV)
	$(PIP) install --quiet --no-compile --requirement $<
	touch $@

# Uses the library that make has built, and never runs cargo.
python-test: $(VENV)/tools-installed
	MICQP_LIBRARY=$(abspath $(PYTHON_TEST_LIBRARY)) PYTHONPATH=$(abspath python) $(VENV)/bin/python -m pytest -q $(ARGS)

# The long run of the readers against other tools' writers. CPLEX joins them from a folder that no other run sees.
fuzz: python-fuzz
python-fuzz: export MICQP_EFFORT ?= 20
python-fuzz: $(VENV)/tools-installed $(VENV)/long-run/cplex stage
	MICQP_LIBRARY=$(abspath $(PYTHON_TEST_LIBRARY)) PYTHONPATH=$(abspath python):$(abspath $(VENV)/long-run) \
		$(VENV)/bin/python -m pytest -q -rP python/tests/test_dialects.py

$(VENV)/long-run/cplex: | $(VENV)/tools-installed
	$(PIP) install --quiet --no-compile --target $(@D) cplex

python-lint: $(VENV)/tools-installed
	$(VENV)/bin/ruff check
	$(VENV)/bin/ruff format --check
	$(VENV)/bin/mypy .

# Adds new public names to python/tests/api.txt. It refuses to drop or change a released one.
python-api: $(VENV)/tools-installed
	@$(REQUIRE) explain cargo cc m4
	$(CARGO) build --all-targets
	MICQP_LIBRARY=$(abspath $(PYTHON_TEST_LIBRARY)) PYTHONPATH=$(abspath python) $(VENV)/bin/python python/tests/public_api.py

$(VENV)/linker-installed: packaging/wheel-requirements.txt | $(VENV)/tools-installed
	$(PIP) install --quiet --no-compile --requirement $<
	touch $@

# auditwheel reads the tag off the library's symbols, so it is true of a prebuilt MICQP_LIBRARY as well.
wheel: export PATH := $(abspath $(VENV))/bin:$(PATH)
wheel: $(VENV)/tools-installed $(if $(MICQP_LIBRARY),,$(VENV)/linker-installed)
	rm -rf $(WHEELS)/untagged
	MICQP_GLIBC=$(WHEEL_GLIBC) $(VENV)/bin/python -m hatchling build --target wheel --directory $(WHEELS)/untagged
	$(VENV)/bin/python -m auditwheel repair --wheel-dir $(WHEELS) $(WHEELS)/untagged/*.whl
	rm -r $(WHEELS)/untagged
