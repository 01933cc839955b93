# The benchmarks. Included by the Makefile, after python/python.mk.
#
#   make bench [FOLDERS="DIR ..."] [SEED=2] [ARGS="--groups cvp box --peers scip"]
#   make bench-applications [FOLDERS="DIR ..."] [ARGS="--match qubo --no-conditions --reuse-cplex"]
#
# Raw results go to target/bench, tables and plots to docs/benchmarks. ARGS=--help lists the options.

SEED ?= 1
BENCHMARKS = bench-growth bench-certificates bench-parallel bench-scip bench-memory bench-limits bench-tolerance \
	bench-large bench-applications bench-nonconvex bench-disjunctions bench-quadratic-row bench-report
BENCH = MICQP_LIBRARY=$(abspath $(OUT)/libmicqp.so) PYTHONPATH=$(abspath python) OMP_NUM_THREADS=1 \
	$(VENV)/bin/python -m benches
BENCH_OPTIONS = --command $(OUT)/micqp --seed $(SEED) --folders $(FOLDERS) $(ARGS)

.PHONY: bench $(BENCHMARKS)

bench: all $(VENV)/peers-installed target/bench/cgal_qp
	$(BENCH) compare $(BENCH_OPTIONS)

$(BENCHMARKS): bench-%: all $(VENV)/peers-installed target/bench/packages-installed
	$(BENCH) $* $(BENCH_OPTIONS)

$(VENV)/peers-installed: benches/requirements.txt $(VENV)/tools-installed
	$(PIP) install --quiet --requirement $<
	touch $@

target/bench/packages-installed:
	@$(REQUIRE) install c++ time
	@echo '#include <CGAL/version.h>' | $(CXX) -E -x c++ - >/dev/null 2>&1 || $(REQUIRE) install libcgal-dev
	mkdir -p $(@D) && touch $@

target/bench/cgal_qp: benches/cgal_qp.cpp target/bench/packages-installed
	$(CXX) -std=c++17 -O2 -DNDEBUG -Wall -Wextra -Werror $< -o $@ -lmpfr -lgmp
