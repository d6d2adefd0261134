#!/usr/bin/env bash
# One task of a Slurm job array: part I of a job's N parts, saved as FOLDER/I.json.
#
#   sbatch --wait --array=1-8 slurm.sh 8 parts mc-sim network.json --samples 1e9
#   mc-sim --merge parts/*.json
#
# If --merge names missing parts, submit again with that list as --array.
#
# Ctrl-C comes a minute before the job's time is up, so that the part still has its bounds.
#SBATCH --signal=INT@60
#SBATCH --job-name=nines
set -eu
if [ $# -lt 3 ] || [ -z "${SLURM_ARRAY_TASK_ID:-}" ]; then
  echo "usage: sbatch --array=1-PARTS slurm.sh PARTS FOLDER TOOL [ARGUMENT...]" >&2
  exit 2
fi
parts=$1 folder=$2
shift 2
part=$folder/$SLURM_ARRAY_TASK_ID.json

mkdir -p -- "$folder"
rm -f -- "$part"
trap 'rm -f -- "$part.tmp"' EXIT
threads=${SLURM_CPUS_PER_TASK:-1} status=0
srun --ntasks=1 --cpus-per-task="$threads" "$@" --threads "$threads" --shard "$SLURM_ARRAY_TASK_ID/$parts" \
  > "$part.tmp" || status=$?
if [[ $status = [03] && -s $part.tmp ]]; then
  mv -- "$part.tmp" "$part"
fi
exit "$status"
