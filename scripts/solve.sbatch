#!/usr/bin/env bash
# Solves a problem, and carries on after preemption, a lost rank or the time limit.
#
#   sbatch -N 16 scripts/solve.sbatch problem.toml [flags of drover solve]
#
# With --steer it closes the loop, and with --vary it runs a sweep. DROVER names the binary,
# if that is neither ./drover nor on the PATH. DROVER_MAX_RESTARTS bounds the restarts.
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

# A job that was submitted from another inherits that one's variables, so Slurm is
# asked. For an array it answers with every element.
record=$(scontrol --oneliner show job "$SLURM_JOB_ID" 2>/dev/null | grep -m1 "^JobId=$SLURM_JOB_ID ")
# field NAME FALLBACK
field() {
  if [[ -z $record ]]; then
    echo "$2"
  elif [[ $record =~ \ $1=([0-9]+) ]]; then
    echo "${BASH_REMATCH[1]}"
  fi
}
array=$(field ArrayJobId "${SLURM_ARRAY_JOB_ID:-}")
job=${array:+${array}_$(field ArrayTaskId "${SLURM_ARRAY_TASK_ID:-}")}
job=${job:-$SLURM_JOB_ID}
tasks=$(field NumTasks "$((${SLURM_NTASKS:-0} > SLURM_JOB_NUM_NODES ? SLURM_NTASKS : SLURM_JOB_NUM_NODES))")
tasks=${tasks:-$SLURM_JOB_NUM_NODES}
restarts=$(field Restarts "${SLURM_RESTART_COUNT:-0}")
max_restarts=${DROVER_MAX_RESTARTS:-20}
if ((restarts > max_restarts)); then
  echo "solve.sbatch: restarted more than $max_restarts times; submit it again to go on" >&2
  exit 1
fi

# Such a job is also told SLURM_CPUS_PER_TASK=1, which Slurm's record cannot tell from a
# wish. Slurm puts its variables after the submitter's, so one that comes earlier is inherited.
inherits() {
  [[ -n ${SLURM_STEP_ID:-} || ${SLURM_NTASKS:-$tasks} != "$tasks" ]] || tr '\0' '\n' <"/proc/$$/environ" |
    awk '/^SLURM_(JOB_ID|JOBID|PROCID|TASK_PID|NODEID|LOCALID|GTIDS)=/ { seen = 1 } /^(_|PATH|PWD|HOME)=/ && seen { found = 1 } END { exit !found }'
}
if inherits; then
  [[ ${SLURM_CPUS_PER_TASK:-} != 1 ]] || unset SLURM_CPUS_PER_TASK
  ((${SLURM_NTASKS_PER_NODE:-0} * SLURM_JOB_NUM_NODES == tasks)) || unset SLURM_NTASKS_PER_NODE
  [[ -z ${SLURM_MEM_PER_NODE:-} ]] || unset SLURM_MEM_PER_CPU
  unset "${!SLURM_CPU_BIND@}" SLURM_NTASKS SLURM_NPROCS SLURM_TRES_PER_TASK SRUN_CPUS_PER_TASK
fi

command=solve start=--resume steers=false arguments=()
for argument in "$@"; do
  case $argument in
    # A restart must not throw away what the first attempt did.
    --force) ((restarts > 0)) || start=--force ;;
    --vary | --vary=*) command=sweep arguments+=("$argument") ;;
    --steer | --steer=true) steers=true ;;
    --steer=false) steers=false ;;
    *) arguments+=("$argument") ;;
  esac
done
if $steers && [[ $command == sweep ]]; then
  arguments+=(--steer)
elif $steers; then
  command=steer
fi

# srun does not inherit --cpus-per-task.
cpus=--cpu-bind=none
[[ -z ${SLURM_CPUS_PER_TASK:-} ]] || cpus=--cpus-per-task=$SLURM_CPUS_PER_TASK

# A rank that ends because another was lost says so in this file. The exit status cannot:
# a dead node reports none, and the survivors' is 1, as for any failure.
export DROVER_LOST_FILE=$PWD/.drover-lost-$SLURM_JOB_ID-$restarts
trap 'rm -f "$DROVER_LOST_FILE"' EXIT
# Listing the directory makes NFS show a file that another node just made.
rank_lost() { ls -fa . >/dev/null && [[ -e $DROVER_LOST_FILE ]]; }

# Slurm ends the job when this script ends, so it outlasts a signal and lets the
# ranks write their checkpoint. They end each other; --wait is for a frozen one.
trap : TERM USR1
# Without --export, srun would repeat that of sbatch, and drop DROVER_LOST_FILE.
srun --export=ALL --ntasks="$tasks" "$cpus" --wait=120 "$drover" "$command" "$start" "${arguments[@]}" &
step=$!
# srun waits minutes for a node that is frozen, so it gets only a moment after a loss.
patience=3
while kill -0 "$step" 2>/dev/null && ((patience > 0)); do
  sleep 1
  [[ ! -e $DROVER_LOST_FILE ]] || patience=$((patience - 1))
done
status=1
if ((patience > 0)); then
  wait "$step"
  status=$?
fi

# 75 is a stop with a checkpoint, and above 128 a rank was killed.
if ((status == 75 || status > 128)) || { ((status == 1)) && rank_lost; }; then
  # A job that is no longer running was cancelled, or is being requeued already.
  state=$(squeue --noheader --jobs="$job" --format=%T | head -n 1)
  rm -f "$DROVER_LOST_FILE"
  if [[ $state != RUNNING ]]; then
    echo "solve.sbatch: not requeueing job $job, whose state is ${state:-unknown}" >&2
  elif ((restarts < max_restarts)); then
    echo "solve.sbatch: requeueing, restart $((restarts + 1)) of at most $max_restarts" >&2
    scontrol requeue "$job"
  else
    echo "solve.sbatch: all $max_restarts restarts are used; submit it again to go on" >&2
  fi
fi
exit "$status"
