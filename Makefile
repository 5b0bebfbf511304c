# Short names for what scripts/ and tests/ do with Meson. docs/development.md has the details.
PREFIX ?= /usr/local
TARGET = $(DESTDIR)$$(realpath -ms -- "$(PREFIX)")

.PHONY: all demo test test-kernel bench install deb lint clean

all:
	@scripts/install-packages build
	@scripts/build

demo: all
	@scripts/demo

test:
	@scripts/install-packages build deb test guest
	@tests/run $(TESTS)

test-kernel:
	@scripts/install-packages build test guest
	@tests/run tests/kernel/*.list

bench:
	@scripts/install-packages build test guest
	@tests/bench/run $(BENCH)

install: all
	@scripts/install "$(TARGET)"
	@scripts/man/install "$(TARGET)"

deb:
	@scripts/install-packages build deb
	@scripts/deb

lint:
	@scripts/install-packages build test lint
	@scripts/lint

clean:
	rm -rf build build-sanitize
