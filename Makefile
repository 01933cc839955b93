# make            the libraries and the command, in target/release/dist
# make demo       build, then compile and run examples_c/demo.c
# make test       the Rust, C and Python tests
# make install    into $(DESTDIR)$(PREFIX); `make uninstall` undoes it
# make lint, make fuzz, make bench, make bench-resolve, make header, make clean
#
# Only `demo` and `test` install missing system packages, and they say so first.

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
PROFILE ?= release
CARGO ?= cargo
OBJCOPY ?= objcopy
PYTHON ?= python3
CFLAGS ?= -O2
CARGO_TARGET_DIR ?= target

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
MAJOR := $(firstword $(subst ., ,$(VERSION)))
SONAME := libmicqp.so.$(MAJOR)
SYSTEM_LIBS := -lpthread -ldl -lm
OUT := $(CARGO_TARGET_DIR)/$(if $(filter dev,$(PROFILE)),debug,$(PROFILE))
DIST := $(OUT)/dist
DEV_OUT := $(abspath $(CARGO_TARGET_DIR))/debug
STAGE := $(DEV_OUT)/stage
HEADERS := $(notdir $(wildcard include/*))
PYTHON_TEST_LIBRARY := $(DEV_OUT)/libmicqp.so
REQUIRE := sh packaging/require.sh

.PHONY: all demo test test-tools rust-test c-test stage lint fuzz header bench-resolve install uninstall clean
.DELETE_ON_ERROR:
.NOTPARALLEL:

all: $(DIST)/libmicqp.a $(DIST)/$(SONAME) $(DIST)/micqp

# A stamp, so that `sudo make install` after `make` does not need cargo.
$(DIST)/built: Cargo.toml Cargo.lock build.rs $(shell find src)
	@$(REQUIRE) explain cargo cc m4
	$(CARGO) build --profile $(PROFILE) $(CARGO_FLAGS)
	@mkdir -p $(DIST) && touch $@

# Cargo's archive exposes GMP and the Rust runtime, which would mix with a host's own. So link what the
# API needs into one object, and make every other symbol local. Stripping drops the imports of unused code.
$(DIST)/micqp.o: $(DIST)/built
	$(LD) -r --gc-sections --force-group-allocation -o $@ $(OUT)/libmicqp.a \
		$$(nm -D --defined-only $(OUT)/libmicqp.so | sed -n 's/.* \(micqp_.*\)/-u \1/p')
	$(OBJCOPY) --wildcard --keep-global-symbol='micqp_*' --remove-section='.llvm*' --strip-unneeded $@

$(DIST)/libmicqp.a: $(DIST)/micqp.o
	$(AR) rcs $@ $<

$(DIST)/$(SONAME): $(DIST)/micqp.o
	$(CC) -shared -Wl,-soname,$(SONAME),-z,defs,-z,noexecstack $(LDFLAGS) -o $@ $< $(SYSTEM_LIBS)
	ln -sf $(SONAME) $(DIST)/libmicqp.so

$(DIST)/micqp: $(DIST)/built
	cp $(OUT)/micqp $@

LINK_PROGRAM = $(CC) -std=c99 -Wall -Wextra $(CFLAGS) -Iinclude -o $@ $< $(DIST)/libmicqp.a $(SYSTEM_LIBS)

$(DIST)/examples/%: examples_c/%.c examples_c/must.h $(DIST)/libmicqp.a
	@mkdir -p $(@D)
	$(LINK_PROGRAM)

$(DIST)/bench-resolve: benches/resolve.c examples_c/must.h $(DIST)/libmicqp.a
	$(LINK_PROGRAM)

demo:
	@$(REQUIRE) install cargo cc m4
	@$(MAKE) --no-print-directory all $(DIST)/examples/demo
	@echo && $(DIST)/examples/demo

bench-resolve: $(DIST)/bench-resolve $(DIST)/examples/outer_approximation
	$<
	for seed in $$(seq 20); do $(DIST)/examples/outer_approximation $$seed | tail -1; done | awk '{ print; \
		warm += $$3; anew += $$6; logs += log($$NF) } END { print "in all", anew / warm, "geometric mean", exp(logs / NR) }'

# The Python tests use one core, so they run beside the others. The pipe holds their output until those end.
test: test-tools
	$(CARGO) build --all-targets
	@bash -o pipefail -c '$(MAKE) --no-print-directory python-test 2>&1 | \
		{ $(MAKE) --no-print-directory rust-test c-test < /dev/null; status=$$?; cat; exit $$status; }'

test-tools:
	@$(REQUIRE) install cargo cc m4 c++ cmake pkg-config valgrind gmp.h venv

rust-test:
	$(CARGO) build --all-targets
	$(CARGO) test
	$(PYTHON) tests/corpus.py --command $(DEV_OUT)/micqp --must-finish tests/models

# The C tests see the library as a user does: installed.
stage:
	@rm -rf $(STAGE)
	@$(MAKE) --no-print-directory install PROFILE=dev CARGO_FLAGS=--all-targets DESTDIR=$(STAGE) \
		PREFIX=/opt/micqp BINDIR=/opt/micqp/bin LIBDIR=/opt/micqp/lib INCLUDEDIR=/opt/micqp/include

c-test: stage
	$(MAKE) -C c_tests STAGE=$(STAGE)

# The long runs of every fuzzer and randomised test. A round of the C fuzzer is 60 calls, so it gets fewer.
fuzz: export MICQP_FUZZ_ROUNDS ?= 100000
fuzz: export MICQP_EFFORT ?= 20
fuzz: stage
	$(CARGO) test
	$(MAKE) -C c_tests STAGE=$(STAGE) fuzz MICQP_FUZZ_ROUNDS=$$(($(MICQP_FUZZ_ROUNDS) / 20))

lint: python-lint
	@$(REQUIRE) explain cargo cc m4
	$(CARGO) fmt --check
	$(CARGO) clippy --all-targets -- -D warnings

header:
	cp "$$($(CARGO) check --message-format json | sed -n 's/.*"MICQP_TARGET".*"out_dir":"\([^"]*\)".*/\1/p')/micqp.h" include/

FILL = sed -e 's|@VERSION@|$(VERSION)|g' -e 's|@MAJOR@|$(MAJOR)|g' -e 's|@SYSTEM_LIBS@|$(SYSTEM_LIBS)|g' \
	-e 's|@PREFIX@|$(PREFIX)|g' -e 's|@LIBDIR@|$(LIBDIR)|g' -e 's|@INCLUDEDIR@|$(INCLUDEDIR)|g'
LIB = $(DESTDIR)$(LIBDIR)
DOC = $(DESTDIR)$(PREFIX)/share/doc/micqp

install: all
	@case "$(PREFIX)" in /*) ;; *) echo "PREFIX must be an absolute path, not $(PREFIX)" >&2; exit 1;; esac
	install -d "$(DESTDIR)$(BINDIR)" "$(DESTDIR)$(INCLUDEDIR)" "$(LIB)/pkgconfig" "$(LIB)/cmake/micqp" "$(DOC)"
	install -m 755 $(DIST)/micqp "$(DESTDIR)$(BINDIR)"
	install -m 644 $(addprefix include/,$(HEADERS)) "$(DESTDIR)$(INCLUDEDIR)"
	install -m 644 $(DIST)/libmicqp.a "$(LIB)"
	install -m 755 $(DIST)/$(SONAME) "$(LIB)/libmicqp.so.$(VERSION)"
	install -m 644 LICENSE-MIT LICENSE-APACHE "$(DOC)"
	ln -sf libmicqp.so.$(VERSION) "$(LIB)/$(SONAME)"
	ln -sf $(SONAME) "$(LIB)/libmicqp.so"
	@umask 022 && $(FILL) packaging/micqp.pc.in > "$(LIB)/pkgconfig/micqp.pc"
	@umask 022 && for file in micqp-config.cmake micqp-config-version.cmake; do \
		$(FILL) packaging/$$file.in > "$(LIB)/cmake/micqp/$$file" || exit 1; done

uninstall:
	rm -f "$(DESTDIR)$(BINDIR)/micqp" $(foreach file,$(HEADERS),"$(DESTDIR)$(INCLUDEDIR)/$(file)") \
		$(foreach file,libmicqp.a libmicqp.so $(SONAME) libmicqp.so.$(VERSION) pkgconfig/micqp.pc,"$(LIB)/$(file)")
	rm -rf "$(LIB)/cmake/micqp" "$(DOC)"

clean:
	$(CARGO) clean

# The packaged crate leaves these out.
-include python/python.mk
-include benches/bench.mk
