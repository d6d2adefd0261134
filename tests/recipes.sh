#!/usr/bin/env bash
# The recipes and the archive, as a user runs them, outside the checkout. Needs GNU parallel.
set -Eeuo pipefail
cd "$(dirname "$0")/.."
trap 'echo "${BASH_SOURCE[0]}: line $LINENO failed" >&2' ERR

archive=$(realpath "$(make --no-print-directory dist | tail -n 1)")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
tar -xzf "$archive" --strip-components=1
export PATH="$scratch/bin:$PATH"
recipes=share/nines/docs/recipes
untimed() { sed 's/"seconds":[^,}]*//'; }

# The main job.
gen-network streams share/nines/fixtures/streams/aircraft.xlsx --dual --mission 2h --ber 1e-12 --station-rate 0 \
  --tolerance 1 --limit flight=1e-8 | explore-hot --require limits > /dev/null
gen-network import share/nines/fixtures/abilene.csv --messages 4 --seed 1 > abilene.json
compile-cnf abilene.json > abilene.cnf
count-models abilene.cnf --require 0.5 > /dev/null
ls share/man/man1/mc-sim.1 share/bash-completion/completions/mc-sim share/nines/docs/schemas/record.schema.json > /dev/null

# GNU parallel gives the numbers of one run, and passes braces and quotes on as they are.
same_in_parts() {
  "$@" | untimed > whole
  "$recipes/parallel.sh" 3 "$@" | "$1" --merge | untimed | cmp - whole
}
same_in_parts mc-sim abilene.json --samples 1e6
same_in_parts check-dtmc share/nines/fixtures/markov/voter.{sm,props} --prop 'R{1}=? [ C<=T ]' --const T=1:5
"$recipes/parallel.sh" 3 count-models share/nines/fixtures/formulas/abilene-cut.cnf --counter 'count-models --format mcc {}' \
  | count-models --merge | grep -q '"value":8.004957960'

# A step that fails leaves no file, the next run goes on from there, and the one after has nothing to do.
experiments() { make -s -j2 -f "$recipes/experiments.mk" OUT=out SIZES='4 5' PRECISIONS='1e-2 1e-4' "$@"; }
if experiments COUNTER='false {}' out/scores.svg 2> /dev/null; then exit 1; fi
[ -z "$(find out -name 'exact-*' -o -name '*.tmp' -o -name 'scores.*')" ]
experiments COUNTER='count-models --format mcc {}' out/scores.csv
cut -d, -f1-2 out/scores.csv > swapped
experiments
cut -d, -f1-2 out/scores.csv | cmp - swapped
touch stamp
experiments
[ -z "$(find out -type f -newer stamp)" ]

# The papers' results.
grep -q ',2.107934[0-9]*e-7,.*,5,8$' out/spider.csv
grep -q '^1e-10,0.4,7.745575[0-9]*e-8,0.99905255' out/probe-optima.csv
grep -q '^1e-15,0.95,0.99,.*,true,true$' out/redo.csv
echo "the recipes and the archive work"
