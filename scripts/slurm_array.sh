#!/bin/bash
# One sweep as a SLURM job array. With episweep's environment active:
#     sbatch scripts/slurm_array.sh spec.toml /shared/out.zarr
# Submit it again to finish whatever the time limit cut short.
#SBATCH --job-name=sweep
#SBATCH --array=1-16
#SBATCH --cpus-per-task=8
#SBATCH --mem=4G
#SBATCH --time=01:00:00
set -euo pipefail

# Not SLURM_ARRAY_TASK_COUNT, which changes when only some tasks are submitted again.
parts=${PARTS:-16}

# With exec, the SIGTERM at the time limit reaches sweep itself.
exec sweep run "$1" -o "$2" --part "$SLURM_ARRAY_TASK_ID/$parts" --workers "$SLURM_CPUS_PER_TASK"
