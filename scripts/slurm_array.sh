#!/bin/bash
# One sweep as a SLURM job array. With episweep's environment active:
#     sbatch scripts/slurm_array.sh spec.toml /shared/out.zarr
# The tasks of the array share the whole sweep, however many there are. Submit it again, with any number of tasks,
# to finish whatever the time limit cut short.
#SBATCH --job-name=sweep
#SBATCH --array=1-16
#SBATCH --cpus-per-task=8
#SBATCH --mem=4G
#SBATCH --time=01:00:00
set -euo pipefail

parts=$SLURM_ARRAY_TASK_COUNT
part=$((SLURM_ARRAY_TASK_ID - SLURM_ARRAY_TASK_MIN + 1))
if ((SLURM_ARRAY_TASK_MAX - SLURM_ARRAY_TASK_MIN + 1 != parts)); then
    echo "--array has gaps, so some of the sweep would fall to no task. Give one range, such as --array=1-$parts." >&2
    exit 2
fi

# With exec, the SIGTERM at the time limit reaches sweep itself.
exec sweep run "$1" -o "$2" --part "$part/$parts" --workers "$SLURM_CPUS_PER_TASK"
