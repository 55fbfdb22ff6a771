# A thin front for CMake. Extra CMake options go in CMAKE_FLAGS.
BUILD ?= build
JOBS ?= $(shell nproc)
CONFIGURE = cmake -S . -B $(BUILD) $(CMAKE_FLAGS)
COMPILE = cmake --build $(BUILD) --parallel $(JOBS)
MAKEFLAGS += --no-print-directory

.PHONY: all deps test-tools demo check test lint gpu-check bench-targets bench-peers bench-count \
    bench-kernels bench-tune clean

all: deps
	$(CONFIGURE)
	$(COMPILE) --target product

deps:
	@scripts/install-packages build

test-tools:
	@scripts/install-packages test
	@scripts/make-test-tools $(BUILD)

# The demo leaves the CUDA module, which is slow to compile, to plain `make`.
demo: deps
	$(CONFIGURE)
	$(COMPILE) --target command
	$(BUILD)/gridlasso fewest examples/suburb/scenario.json --keep 0.95 --out results/demo

# The quick loop, for before each commit. `make test` adds what is slow.
check: test-tools
	$(CONFIGURE) -DGRIDLASSO_WERROR=ON
	$(COMPILE) --target checked
	scripts/lint $(BUILD) --quick
	scripts/run-tests --quick $(BUILD)

test: test-tools
	$(CONFIGURE) -DGRIDLASSO_WERROR=ON
	$(COMPILE)
	scripts/lint $(BUILD)
	cmake -S . -B $(BUILD)-sanitize $(CMAKE_FLAGS) -DGRIDLASSO_SANITIZE=ON -DGRIDLASSO_MPI=OFF \
	    -DCMAKE_BUILD_TYPE=Checked -DCMAKE_C_FLAGS="-O1 -g1" -DCMAKE_CXX_FLAGS="-O1 -g1"
	cmake --build $(BUILD)-sanitize --parallel $(JOBS)
	scripts/run-tests $(BUILD) $(BUILD)-sanitize
	CC=clang CXX=clang++ cmake -S . -B $(BUILD)-clang $(CMAKE_FLAGS) -DGRIDLASSO_WERROR=ON
	cmake --build $(BUILD)-clang --parallel $(JOBS) --target checked
	$(BUILD)-clang/unit-tests --gtest_brief=1 --gtest_filter='*Conformance*/cpu*:*Optima*/cpu*'

lint: test-tools
	$(CONFIGURE)
	scripts/lint $(BUILD)

# For a machine with a GPU. `make gpu-check GPU=cuda-emulated` rehearses it on any other.
GPU ?= cuda
gpu-check: deps
	@scripts/install-packages gpu-check
	$(CONFIGURE)
	$(COMPILE) --target product unit-tests
	python3 scripts/gpu_check.py $(BUILD) --backend $(GPU)

# Without AUSGRID=file.csv, these use synthetic demand.
bench-targets bench-peers bench-count: all
	bench/run $(BUILD) $(@:bench-%=%) $(AUSGRID)

bench-kernels: all
	$(COMPILE) --target response-ptx
	bench/run $(BUILD) kernels --balance

bench-tune: deps
	cmake -S . -B $(BUILD)-tune -DCMAKE_C_FLAGS=-DGL_TUNABLE -DGRIDLASSO_CUDA=OFF -DGRIDLASSO_TESTS=OFF
	cmake --build $(BUILD)-tune --parallel $(JOBS)
	bench/run $(BUILD)-tune tune $(AUSGRID)

clean:
	rm -rf $(BUILD) $(BUILD)-sanitize $(BUILD)-clang $(BUILD)-tune build-fuzz
