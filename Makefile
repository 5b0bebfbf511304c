# Short names for what scripts/ and tests/ do with Meson. docs/development.md has the details.
PREFIX ?= /usr/local

.PHONY: all demo test test-kernel bench install lint clean

all:
	@scripts/install-packages build
	@scripts/build

demo: all
	@scripts/demo

test:
	@scripts/install-packages build test guest
	@tests/run $(TESTS)

test-kernel:
	@scripts/install-packages build test guest
	@tests/run tests/kernel/*.list

bench:
	@scripts/install-packages build test guest
	@tests/bench/run $(BENCH)

install: all
	@scripts/install "$(DESTDIR)$$(realpath -ms -- "$(PREFIX)")"

lint:
	@scripts/install-packages build test lint
	@scripts/lint

clean:
	rm -rf build build-sanitize
