SHELL := bash
.SHELLFLAGS := -o pipefail -ec
.DELETE_ON_ERROR:

PREFIX ?= $(HOME)/.local
TARGET := $(or $(CARGO_TARGET_DIR),target)
BIN := $(TARGET)/release
TOOLS := $(notdir $(wildcard tools/*))
SHARE = $(DESTDIR)$(PREFIX)/share
ARCHIVE = nines-$(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)-$(HOST)
HOST = $(shell rustc -vV | sed -n 's/^host: //p')
AIRCRAFT = $(BIN)/gen-network streams fixtures/streams/*.csv --dual --mission 2h --ber 1e-12 --station-rate 0 --limit flight=1e-8

.PHONY: build demo screenshot test install uninstall dist experiments bench fuzz

build:
	cargo build --release --locked --workspace

demo: BIN := $(TARGET)/demo
demo:
	cargo build --profile demo --locked --workspace \
	  $(addprefix --bin ,gen-network explore-hot compile-cnf count-models mc-sim)
	@echo "The demo runs an unoptimised build. 'make build' and 'make install' give the fast one."; echo
	@echo "An aircraft network, from its spreadsheets to a verdict:"
	$(AIRCRAFT) > $(TARGET)/aircraft.json
	$(BIN)/explore-hot $(TARGET)/aircraft.json --top 3 --format text
	@echo; echo "The same, if a stream may miss one frame:"
	$(AIRCRAFT) --tolerance 1 | $(BIN)/explore-hot --top 0 --require limits --format text
	@echo; echo "Messages on the Abilene backbone, counted exactly and simulated:"
	$(BIN)/gen-network import fixtures/abilene.csv --messages-from fixtures/abilene-messages.csv > $(TARGET)/abilene.json
	$(BIN)/compile-cnf $(TARGET)/abilene.json | $(BIN)/count-models --format text
	$(BIN)/mc-sim $(TARGET)/abilene.json --format text
	$(BIN)/explore-hot $(TARGET)/aircraft.json --report $(TARGET)/aircraft.html > /dev/null
	@echo; echo "Open $(TARGET)/aircraft.html in a browser for the report on the aircraft network."

# Remakes the manual's picture of a report. Needs Chromium.
screenshot: build
	$(AIRCRAFT) > $(TARGET)/aircraft.json
	cd $(TARGET) && release/explore-hot aircraft.json --report aircraft.html > /dev/null
	python3 tests/browser.py $(TARGET)/aircraft.html docs/report.png

test:
	cargo test --release --locked --workspace

install: build
	install -d "$(DESTDIR)$(PREFIX)/bin" "$(SHARE)/nines"
	install -m 755 $(addprefix $(BIN)/,$(TOOLS)) "$(DESTDIR)$(PREFIX)/bin"
	for tool in $(TOOLS); do $(BIN)/$$tool --write-help "$(SHARE)"; done
	tar -cf - README.md LICENSE-* docs fixtures tools/count-models/adapters/*.py | tar -xof - -C "$(SHARE)/nines"

uninstall:
	cd "$(DESTDIR)$(PREFIX)/bin" && rm -f $(TOOLS)
	cd "$(SHARE)" && rm -rf nines man/man1/gen-network-*.1 && for tool in $(TOOLS); do \
	  rm -f man/man1/$$tool.1 bash-completion/completions/$$tool zsh/site-functions/_$$tool \
	    fish/vendor_completions.d/$$tool.fish; done

# What `install` puts under a prefix, as an archive.
dist:
	rm -rf $(TARGET)/dist
	$(MAKE) install DESTDIR= PREFIX=$(TARGET)/dist/$(ARCHIVE)
	cd $(TARGET)/dist && tar -czf partial $(ARCHIVE) && mv partial $(ARCHIVE).tar.gz
	@echo $(TARGET)/dist/$(ARCHIVE).tar.gz

# COUNTER='COMMAND {}' swaps the model counter, and OUT names another folder.
unexport COUNTER
experiments: build
	PATH="$$(cd $(BIN) && pwd):$$PATH" $(MAKE) -f docs/recipes/experiments.mk OUT=$(or $(OUT),$(TARGET)/experiments)

# docs/benchmarks.md says how to provide the peers. ONLY=simulation runs one part.
bench: build
	python3 tests/bench/run.py --bin $(BIN) $(ONLY)

# Needs a C++ compiler. ONLY=rules fuzzes one parser, and -j several at once.
FUZZ_SECONDS ?= 180
PARSERS := dimacs model jani properties explicit rules topology demands processes scenario streams tree
COVERAGE := -Cpasses=sancov-module -Cllvm-args=-sanitizer-coverage-level=4 -Cllvm-args=-sanitizer-coverage-pc-table \
	-Cllvm-args=-sanitizer-coverage-inline-8bit-counters -Cllvm-args=-sanitizer-coverage-trace-compares
.PHONY: fuzzer $(PARSERS:%=fuzz-%)
fuzz: $(addprefix fuzz-,$(or $(ONLY),$(PARSERS)))

fuzzer:
	RUSTFLAGS="$(COVERAGE)" cargo build --locked -p nines-tests --features fuzz --bin fuzz --target $(HOST)

$(PARSERS:%=fuzz-%): fuzz-%: fuzzer
	mkdir -p $(TARGET)/fuzz/$*
	NINES_PARSER=$* $(TARGET)/$(HOST)/debug/fuzz $(TARGET)/fuzz/$* $(SEEDS_$*:%=fixtures/%) -max_len=4096 -timeout=20 \
	  -rss_limit_mb=2048 -max_total_time=$(FUZZ_SECONDS) -artifact_prefix=$(TARGET)/fuzz/$*- -verbosity=0 -print_final_stats=1

SEEDS_dimacs := formulas
SEEDS_model := markov counters
SEEDS_jani := jani
SEEDS_properties := markov counters
SEEDS_explicit := explicit
SEEDS_rules := rules
SEEDS_topology := topologies
SEEDS_demands := demands
SEEDS_processes := ipc
SEEDS_scenario := routed benchmarks streams
SEEDS_tree := trees
SEEDS_streams := streams schedules
