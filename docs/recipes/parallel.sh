#!/usr/bin/env bash
# Runs a job as N parts under GNU parallel, and prints them for --merge:
#
#   parallel.sh 8 mc-sim network.json --samples 1e9 | mc-sim --merge
#
# Options for parallel go into its own variable, as in PARALLEL='--sshloginfile hosts --workdir .'.
set -eu
if [ $# -lt 2 ] || [[ ! $1 =~ ^[1-9][0-9]*$ ]]; then
  echo "usage: ${0##*/} PARTS TOOL [ARGUMENT...]" >&2
  exit 2
fi
parts=$1
shift

# The command travels in a variable, so that parallel leaves the braces of --counter and of properties alone.
NINES_JOB=$(printf '%q ' "$@")
export NINES_JOB PARALLEL_SHELL=bash
seq "$parts" | parallel --env NINES_JOB "eval \"\$NINES_JOB\" --threads 1 --shard {}/$parts"
