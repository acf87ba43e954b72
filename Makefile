# The commands for people. CMake and Ninja do the building.

BUILD := build/release
JOBS ?= $(shell nproc)
# Debian's own Python, which sees Debian's pytest, whatever else is on the PATH.
PYTHON ?= /usr/bin/python3
# Not g++ 12, for the reason in tools/compiler-check.cpp.
# The shell looks for it, and not make, since it may be installed by the line before.
COMPILER ?= $$(deploy/find-clang.sh || echo clang++)
CMAKE = cmake -S . -G Ninja --log-level=WARNING -DCMAKE_BUILD_TYPE=Release \
	-DCMAKE_CXX_COMPILER=$(COMPILER) -DCMAKE_CXX_COMPILER_LAUNCHER="$$(command -v ccache)"
CONFIGURE = $(CMAKE) -B $(BUILD)
SANITIZER ?= address thread
FUZZ_SECONDS ?= 180
# With `forbidden`, a skipped test fails the run.
SKIPS ?= allowed
QUICK_TESTS := access/test_access.py admin/test_admin_api.py channels/as2/test_as2_sending.py \
	channels/as4/test_as4_receiving.py channels/email/test_email_receiving.py channels/sftp/test_sftp_access.py \
	evidence/test_evidence.py exchange/test_acknowledgements.py project/test_docs.py
PYTEST = $(PYTHON) -m pytest --numprocesses 2 --dist loadfile

# Lets every checkout on this machine share the compiler's cache.
export CCACHE_BASEDIR := $(CURDIR)

.PHONY: all demo meter-demo package testable check test fresh sanitized sanitize sanitize-units fuzzer fuzz interop bench lint format clean
.NOTPARALLEL:

all:
	@deploy/install-packages.sh run build
	@test -f $(BUILD)/build.ninja || $(CONFIGURE)
	@cmake --build $(BUILD) --parallel $(JOBS) --target marktbote marktbote-cls

demo: all
	@$(BUILD)/marktbote demo

# The CLS adapter, a stand-in for a smart meter gateway, and a signed telegram through each kind of channel.
meter-demo: all
	@deploy/install-packages.sh meter
	@cd tests/e2e && $(PYTHON) -B -m support.meter.demo

package: all
	@deploy/install-packages.sh deb
	@deploy/build-package.sh $(BUILD) build
	@deploy/build-package.sh $(BUILD) build marktbote-cls

# Only builds what `make check` and `make test` run.
testable:
	@deploy/install-packages.sh run build test deb
	@$(CONFIGURE) -DMARKTBOTE_TESTS=ON
	@cmake --build $(BUILD) --parallel $(JOBS) --target marktbote marktbote-cls unit_tests clocked_gateway

# For use between commits: the unit tests, the demo's exchange on all channels, and some quick end-to-end tests.
check: testable
	tools/check_layers.py
	tools/check_texts.py
	$(BUILD)/unit_tests --gtest_brief=1
	$(BUILD)/marktbote demo >/dev/null
	$(PYTEST) $(QUICK_TESTS:%=tests/e2e/%)

test: testable
	$(BUILD)/unit_tests --gtest_brief=1 --gtest_output=xml:$(BUILD)/unit.xml
	$(PYTEST) --junitxml=$(BUILD)/e2e.xml
	@$(PYTHON) tools/report_skips.py $(SKIPS) $(BUILD)/unit.xml $(BUILD)/e2e.xml

# Everything once more, in new roots of Debian 12 and 13, or of one: make fresh RELEASES=trixie
fresh:
	deploy/check-installation.sh $(RELEASES)

# Only builds what `make sanitize` runs.
sanitized:
	@deploy/install-packages.sh run build test deb sanitize
	@set -e; for sanitizer in $(SANITIZER); do \
		$(CMAKE) -B build/$$sanitizer -DMARKTBOTE_TESTS=ON -DMARKTBOTE_SANITIZER=$$sanitizer; \
		cmake --build build/$$sanitizer --parallel $(JOBS) --target marktbote marktbote-cls unit_tests clocked_gateway; \
	done

# Both suites under each sanitizer, or a part: make sanitize SANITIZER=thread PYTEST_ARGS="-k sftp"
sanitize: sanitized
	@status=0; for sanitizer in $(SANITIZER); do \
		PYTHON=$(PYTHON) tools/sanitize.sh $$sanitizer $(PYTEST_ARGS) || status=1; \
	done; exit $$status

# The unit tests alone, under AddressSanitizer and UndefinedBehaviorSanitizer.
# Unoptimised, since for these few tests optimising would cost more time than it saves.
sanitize-units:
	@deploy/install-packages.sh build test sanitize
	@$(CMAKE) -B build/address-units -DMARKTBOTE_TESTS=ON -DMARKTBOTE_SANITIZER=address -DMARKTBOTE_SANITIZED_LEVEL=0
	@cmake --build build/address-units --parallel $(JOBS) --target unit_tests
	tools/sanitize.sh address --units

# Only builds what `make fuzz` runs.
fuzzer:
	@deploy/install-packages.sh build test sanitize
	@$(CMAKE) -B build/fuzzer -DMARKTBOTE_TESTS=ON -DMARKTBOTE_SANITIZER=fuzzer
	@cmake --build build/fuzzer --parallel $(JOBS) --target fuzz_parsers

# Every target in turn, or some: make fuzz FUZZ="mime cms" FUZZ_SECONDS=600
fuzz: fuzzer
	@tools/fuzz.sh build/fuzzer/fuzz_parsers $(FUZZ_SECONDS) $(FUZZ)

interop: all
	@deploy/install-packages.sh test peers
	$(PYTHON) -m pytest -vv tests/interop

# All benches, or one with its options: make bench BENCH="cost rows=as2-in"
# BESIDE names a commit or a program that takes turns with this build: make bench BENCH=cost BESIDE=HEAD~1
bench: all
	@deploy/install-packages.sh test peers
	cd tests && $(PYTHON) -m bench $(BENCH)

lint:
	@deploy/install-packages.sh build test lint
	@$(CONFIGURE) -DMARKTBOTE_TESTS=ON
	tools/lint.sh $(BUILD) $(JOBS)

format:
	@deploy/install-packages.sh lint
	tools/lint.sh --format

clean:
	rm -rf build
