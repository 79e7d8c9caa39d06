#!/usr/bin/env bash
# Solves a problem, and carries on after preemption, a lost rank or the time limit:
#
#   sbatch -N 16 scripts/solve.sbatch problem.toml [flags of drover solve]
#
# With --vary it runs a sweep. DROVER names the binary, if that is neither
# ./drover nor on the PATH. DROVER_MAX_RESTARTS bounds the restarts.
#
#SBATCH --job-name=drover
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=USR1@120
set -u

if (($# == 0)); then
  echo "usage: sbatch -N NODES solve.sbatch PROBLEM.toml [flags]" >&2
  exit 2
fi
drover=${DROVER:-$(PATH=$PWD:$PATH command -v drover)}
if [[ -z $drover ]]; then
  echo "solve.sbatch: drover is not in $PWD or on the PATH; set DROVER" >&2
  exit 2
fi
restarts=${SLURM_RESTART_COUNT:-0}
max_restarts=${DROVER_MAX_RESTARTS:-20}
if ((restarts > max_restarts)); then
  echo "solve.sbatch: restarted more than $max_restarts times; submit it again to go on" >&2
  exit 1
fi

command=solve start=--resume arguments=()
for argument in "$@"; do
  case $argument in
    # A restart must not throw away what the first attempt did.
    --force) ((restarts > 0)) || start=--force ;;
    --vary | --vary=*) command=sweep arguments+=("$argument") ;;
    *) arguments+=("$argument") ;;
  esac
done

# srun does not inherit --cpus-per-task.
cpus=--cpu-bind=none
[[ -z ${SLURM_CPUS_PER_TASK:-} ]] || cpus=--cpus-per-task=$SLURM_CPUS_PER_TASK

# Slurm ends the job when this script ends, so it outlasts a signal and lets the
# ranks write their checkpoint. They end each other; --wait is for a frozen one.
trap : TERM USR1
srun --ntasks="${SLURM_NTASKS:-$SLURM_JOB_NUM_NODES}" "$cpus" --wait=120 \
  "$drover" "$command" "$start" "${arguments[@]}"
status=$?

# 75 is a stop with a checkpoint, and above 128 a rank was killed. A job that is
# no longer running was cancelled, or is being requeued already.
if ((status == 75 || status > 128)) && [[ $(squeue --noheader --jobs="$SLURM_JOB_ID" --format=%T) == RUNNING ]]; then
  if ((restarts < max_restarts)); then
    echo "solve.sbatch: requeueing, restart $((restarts + 1)) of at most $max_restarts" >&2
    scontrol requeue "$SLURM_JOB_ID"
  else
    echo "solve.sbatch: all $max_restarts restarts are used; submit it again to go on" >&2
  fi
fi
exit "$status"
