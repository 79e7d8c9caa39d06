#!/usr/bin/env bash
# Measures strong scaling on 1, 2, 4, … workers, up to the job's tasks.
#
#   sbatch -N 16 --cpus-per-task=64 scripts/strong-scaling.sbatch problem.toml [flags of drover bench scaling]
#
# DROVER names the binary, if that is neither ./drover nor on the PATH.
#
#SBATCH --job-name=drover-scaling
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --no-requeue
set -eu

if (($# == 0)); then
  echo "usage: sbatch -N NODES strong-scaling.sbatch PROBLEM.toml [flags]" >&2
  exit 2
fi

# A job that was submitted from another inherits that one's variables, so Slurm is asked.
tasks=$(scontrol --oneliner show job "$SLURM_JOB_ID" | sed -n "/^JobId=$SLURM_JOB_ID /s/.* NumTasks=\([0-9]*\).*/\1/p")
tasks=${tasks:-$SLURM_JOB_NUM_NODES} counts=
unset "${!SLURM_CPU_BIND@}" SLURM_NTASKS SLURM_NPROCS SLURM_NTASKS_PER_NODE
for ((workers = 1; workers < tasks; workers *= 2)); do
  counts+=$workers,
done
PATH=$PWD:$PATH exec "${DROVER:-drover}" bench scaling --workers "$counts$tasks" "$@"
