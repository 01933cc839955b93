# The C suite. `make c-test` in the root installs the library under STAGE and then runs this.
ifndef STAGE
check:
	$(MAKE) -C .. c-test
else

ROOT := $(STAGE)/opt/micqp
BUILD := $(STAGE)/tests
CARGO_OUT := $(abspath $(STAGE)/..)
PKG_CONFIG := PKG_CONFIG_LIBDIR=$(ROOT)/lib/pkgconfig PKG_CONFIG_SYSROOT_DIR=$(STAGE) pkg-config
INCLUDES := $(shell $(PKG_CONFIG) --cflags micqp)
SHARED := $(shell $(PKG_CONFIG) --libs micqp) -Wl,-rpath,$(ROOT)/lib -pthread -lm
STATIC := $(patsubst -lmicqp,$(ROOT)/lib/libmicqp.a,$(shell $(PKG_CONFIG) --libs --static micqp))
WARNINGS := -Wall -Wextra -Wpedantic -Werror
C99 := $(CC) -std=c99 -g $(WARNINGS) $(INCLUDES)
CXX17 := $(CXX) -std=c++17 -g $(WARNINGS) $(INCLUDES)
SANITIZE := -fsanitize=address,undefined -fno-sanitize-recover=all
VALGRIND := valgrind --quiet --error-exitcode=1 --leak-check=full --errors-for-leak-kinds=definite,indirect \
	--show-leak-kinds=definite,indirect --fair-sched=try
SUITE := suite.c $(wildcard test_*.c) check.c
MICQP_FUZZ_ROUNDS ?= 300
RUN = cd $(BUILD) && timeout 600

STEPS := headers symbols null-handles suite sanitized valgrind resources unload gmp wrapper fuzz cmake benchmark
.PHONY: check $(STEPS)

check: $(STEPS)

$(STEPS) $(BUILD)/suite: | $(BUILD)
$(BUILD):
	mkdir -p $@

headers:
	for header in micqp.h micqp_gmp.h; do \
		echo "#include <$$header>" | $(C99) -Wconversion -Wshadow -fsyntax-only -x c - && \
		echo "#include <$$header>" | $(CXX17) -std=c++11 -fsyntax-only -x c++ - || exit 1; done
	echo "#include <micqp.hpp>" | $(CXX17) -std=c++20 -Wconversion -Wshadow -fsyntax-only -x c++ -

# Each library defines exactly the functions of the header, and nothing else that a host could meet.
symbols:
	$(CC) -E -P $(ROOT)/include/micqp.h | grep -o 'micqp_[a-z_]*(' | tr -d '(' | sort > $(BUILD)/declared
	nm -D --defined-only $(ROOT)/lib/libmicqp.so | awk 'NF == 3 { print $$3 }' | sort | diff $(BUILD)/declared -
	nm -g --defined-only $(ROOT)/lib/libmicqp.a | awk 'NF == 3 { print $$3 }' | sort | diff $(BUILD)/declared -
	readelf -d $(ROOT)/lib/libmicqp.so | grep -q 'SONAME.*\[libmicqp\.so\.1\]'
	! nm -u $(ROOT)/lib/libmicqp.a | grep gmp

null-handles:
	awk -f null_handles.awk abi.txt | $(C99) -I. -o $(BUILD)/$@ check.c -x c - $(SHARED)
	$(RUN) ./$@

$(BUILD)/suite: $(SUITE) check.h
	$(C99) -o $@ $(SUITE) $(SHARED)

# The suite must also call every function: the linker knows which it does.
suite: $(BUILD)/suite symbols
	nm -u $< | grep -o 'micqp_.*' | sort | diff $(BUILD)/declared -
	$(RUN) ./$@ $(FILTER)

sanitized:
	$(C99) $(SANITIZE) -o $(BUILD)/$@ $(SUITE) $(STATIC)
	$(RUN) ./$@ $(FILTER)

valgrind: $(BUILD)/suite
	$(RUN) $(VALGRIND) ./suite $(FILTER)

resources:
	$(C99) -o $(BUILD)/$@ resources.c check.c $(SHARED)
	$(RUN) ./$@

# A plugin that holds or links each library: the two that are installed, and the two that cargo leaves.
PLUGIN = $(C99) -shared -fPIC plugin.c check.c -o $(BUILD)/plugin
unload:
	$(C99) -o $(BUILD)/$@ unload.c -ldl -pthread
	$(PLUGIN)-shared.so $(SHARED)
	$(PLUGIN)-static.so $(STATIC)
	$(PLUGIN)-cargo-shared.so -L$(CARGO_OUT) -lmicqp -Wl,-rpath,$(CARGO_OUT)
	$(PLUGIN)-cargo-static.so $(CARGO_OUT)/libmicqp.a -pthread -ldl -lm
	cd $(BUILD) && for plugin in ./plugin-*.so; do for use in write_a_model write_a_proof search_in_parallel; do \
		timeout 600 ./$@ $$plugin $$use || exit 1; done; done

# With the archive first, an exposed GMP would capture the host's calls; with it last, the reverse.
gmp:
	$(C99) -o $(BUILD)/gmp-shared gmp_host.c check.c $(SHARED) -lgmp
	$(C99) -o $(BUILD)/gmp-static gmp_host.c check.c $(STATIC) -lgmp
	$(C99) -o $(BUILD)/gmp-first gmp_host.c check.c -lgmp $(STATIC)
	$(RUN) ./gmp-shared && ./gmp-static && ./gmp-first

wrapper:
	$(C99) -c -o $(BUILD)/check.o check.c
	$(CXX17) $(SANITIZE) -o $(BUILD)/$@ wrapper.cpp $(BUILD)/check.o $(SHARED)
	$(RUN) ./$@

fuzz:
	$(C99) $(SANITIZE) -o $(BUILD)/$@ fuzz.c check.c $(SHARED)
	cd $(BUILD) && ./$@ $(MICQP_FUZZ_ROUNDS)

# The project is the one shown in the manual, and then the same with the static library.
cmake:
	mkdir -p $(BUILD)/host
	sed -n '/^```cmake/,/^```$$/{/^```/!p}' ../docs/embedding.md > $(BUILD)/host/CMakeLists.txt
	printf 'add_executable(host-static host.c)\ntarget_link_libraries(host-static micqp::static)\n' >> $(BUILD)/host/CMakeLists.txt
	cp ../examples_c/resolve.c $(BUILD)/host/host.c && cp ../examples_c/must.h $(BUILD)/host
	cd $(BUILD)/host && cmake -B build -DCMAKE_PREFIX_PATH=$(ROOT) > log && cmake --build build >> log
	$(BUILD)/host/build/host | diff expected/resolve.txt -
	$(BUILD)/host/build/host-static | diff expected/resolve.txt -

# For its comparison of answers, not for its times.
benchmark:
	$(C99) -o $(BUILD)/$@ ../benches/resolve.c $(SHARED)
	$(RUN) ./$@ 10 > /dev/null

endif
