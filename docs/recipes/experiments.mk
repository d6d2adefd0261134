# The experiments of the papers behind Nines. docs/experiments.md says what each shows.
#
#   make -f docs/recipes/experiments.mk -j2 OUT=results COUNTER='ganak --mode 1 {}'

SHELL := bash
.SHELLFLAGS := -o pipefail -c
.SECONDARY:

OUT ?= experiments
FIXTURES ?= $(dir $(lastword $(MAKEFILE_LIST)))../../fixtures
# The shell gets it as it was typed.
override COUNTER := $(value COUNTER)
export COUNTER

# A target appears whole or not at all, so a run that was cut short goes on where it stood.
save = > $@.tmp && mv $@.tmp $@ || { rm -f $@.tmp; false; }
# Some columns of a tool's CSV, behind further ones: $(call columns,HEADINGS,CELLS,NUMBERS)
columns = sed 's/"[^"]*"//g' | cut -d, -f$(subst $() ,$(comma),$3) \
	| sed '1s/^/$(subst $() ,$(comma),$1),/; 1!s/^/$(subst $() ,$(comma),$2),/'
comma := ,
stack = awk 'NR == 1 || FNR > 1' $^

NAMES := scores exploration latency spider probe probe-optima redo-overhead
.PHONY: all always
all: $(foreach name,$(NAMES),$(OUT)/$(name).csv $(OUT)/$(name).svg) $(OUT)/redo.csv

$(OUT)/steps:
	mkdir -p $@

# ---- Exact and sampled scores, and their times, by the size of the network

SIZES ?= 4 5 6 7 8 9 10

$(OUT)/steps/random-%.json: | $(OUT)/steps
	gen-network random --nodes $* --messages 4 --guarantee 3 --timeout 6 $(save)

# It changes only when COUNTER does.
$(OUT)/steps/counter: always | $(OUT)/steps
	@cmp -s $@ <<< "$$COUNTER" || { cat <<< "$$COUNTER" $(save); }

$(OUT)/steps/exact-%.csv: $(OUT)/steps/random-%.json $(OUT)/steps/counter
	compile-cnf $< | count-models $${COUNTER:+--counter "$$COUNTER"} --format csv \
	| $(call columns,method nodes,exact $*,3-8 12) $(save)

$(OUT)/steps/sampled-%.csv: $(OUT)/steps/random-%.json
	mc-sim $< --format csv | $(call columns,method nodes,sampled $*,3-8 12) $(save)

$(OUT)/scores.csv: $(SIZES:%=$(OUT)/steps/exact-%.csv) $(SIZES:%=$(OUT)/steps/sampled-%.csv)
	$(stack) $(save)

$(OUT)/scores.svg: $(OUT)/scores.csv
	gen-network plot $< --x nodes --y complement --y seconds --lines method $(save)

# ---- Hot-edge exploration and brute force, by precision

PRECISIONS ?= 1e-2 1e-3 1e-4 1e-5 1e-6 1e-7

$(OUT)/steps/routed.json: | $(OUT)/steps
	gen-network random --nodes 24 --borders 2 --reflectors 2 --property reachable $(save)

$(OUT)/steps/hot-%.csv: $(OUT)/steps/routed.json
	explore-hot $< --precision $* --format csv | $(call columns,method precision,hot-edges $*,3-5 12-13) $(save)

$(OUT)/steps/brute-%.csv: $(OUT)/steps/routed.json
	explore-hot $< --precision $* --brute-force --format csv \
	| $(call columns,method precision,brute-force $*,3-5 12-13) $(save)

$(OUT)/exploration.csv: $(PRECISIONS:%=$(OUT)/steps/hot-%.csv) $(PRECISIONS:%=$(OUT)/steps/brute-%.csv)
	$(stack) $(save)

$(OUT)/exploration.svg: $(OUT)/exploration.csv
	gen-network plot $< --x precision --y states --y seconds --lines method $(save)

# ---- The distribution of a packet's delay, under failures

$(OUT)/latency.csv: $(FIXTURES)/routed/latency.json | $(OUT)/steps
	explore-hot $< --precision 1e-7 --table distribution --format csv $(save)

$(OUT)/latency.svg: $(OUT)/latency.csv
	gen-network plot $< --x delay --y complement $(save)

# ---- SPIDER's chance of failing within 100 hours, by the number of units

$(OUT)/spider.csv: $(FIXTURES)/markov/spider.sm | $(OUT)/steps
	check-dtmc $< --prop 'P=? [ G<=100 "works" ]' --const rmus=3:5,bius=3:15 --format csv $(save)

$(OUT)/spider.svg: $(OUT)/spider.csv
	gen-network plot $< --x bius --y complement --lines rmus $(save)

# ---- The space probe's availability, and the restart probability that makes it largest

$(OUT)/steps/probe.pm: $(FIXTURES)/ipc/probe.ipc | $(OUT)/steps
	gen-network ipc $< $(save)

$(OUT)/probe.csv: $(OUT)/steps/probe.pm
	check-dtmc $< --prop 'S=? [ "available" ]' --format csv \
	--const 'p_error=1e-10,p_detect=[0.1,0.4,0.9,0.99],p_restart=1e-10:*2:1e-4' $(save)

$(OUT)/probe.svg: $(OUT)/probe.csv
	gen-network plot $< --x p_restart --y complement --lines p_detect $(save)

$(OUT)/probe-optima.csv: $(OUT)/steps/probe.pm
	check-dtmc $< --maximise '"availability": S=? [ "available" ]' --format csv \
	--const p_error=1e-10,p_detect=0.1:0.1:0.9,p_restart=0..1e-3 $(save)

$(OUT)/probe-optima.svg: $(OUT)/probe-optima.csv
	gen-network plot $< --x p_detect --y p_restart --y availability $(save)

# ---- The cheapest way to protect 10^12 instructions by redoing transactions

REDO := $(FIXTURES)/counters/redo.pm $(FIXTURES)/counters/redo.props
RATES := [0,0.001,0.1,0.5,0.75,0.9,0.95,0.99,0.999]
LENGTHS := [100,200,500,1000,2000,5000,1e4,1e6,1e10,1e12]

$(OUT)/redo.csv: $(REDO) | $(OUT)/steps
	factorize $^ --minimise overhead --subject-to '"success">=0.9995' --subject-to '"noticed">0.15' --format csv \
	--const 'p_e=1e-15,p_detn_CFC=$(RATES),p_detn_DFC=$(RATES),inst_num=1e12,ta_len=$(LENGTHS),max_redos=0:3' $(save)

$(OUT)/redo-overhead.csv: $(REDO) | $(OUT)/steps
	factorize $^ --select success,overhead --format csv \
	--const 'p_e=[1e-10,1e-12,1e-15],p_detn_CFC=0.95,p_detn_DFC=0.99,inst_num=1e12,ta_len=100:*10:1e12,max_redos=1' $(save)

$(OUT)/redo-overhead.svg: $(OUT)/redo-overhead.csv
	gen-network plot $< --x ta_len --y value --lines p_e $(save)
