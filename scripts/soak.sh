#!/usr/bin/env bash
# Kills a solve at random moments, resumes it on another number of workers, and
# checks that it comes to the bits of an unbroken one:
#
#   scripts/soak.sh [KILLS [SEED]]
#
# DROVER names the binary; by default it is built from this checkout.
set -eu

kills=${1:-100}
RANDOM=${2:-1}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
drover=${DROVER:-$scratch/drover}
[[ -n ${DROVER:-} ]] || go build -C "$(dirname "$0")/.." -o "$drover" ./cmd/drover

# A checkpoint after every iteration, so that many kills land in one.
solve=("$drover" solve mean-field-1d --set initial.particles=3000 --set interaction.batch=20
  --set solver.max_iterations=25 --set solver.tolerance=0 --checkpoint-every 1ms --no-report --resume)
milliseconds() { echo $(($(date +%s%N) / 1000000)); }

start=$(milliseconds)
"${solve[@]}" --workers 2 --out "$scratch/unbroken" &>"$scratch/log"
duration=$(($(milliseconds) - start))

landed=0 in_checkpoint=0 run=$scratch/run
while ((landed < kills)); do
  rm -rf "$run"
  "${solve[@]}" --workers $((RANDOM % 4)) --out "$run" &>"$scratch/log" &
  coordinator=$!
  delay=$((RANDOM * duration / 32768)) pick=$RANDOM
  sleep "$((delay / 1000)).$(printf %03d $((delay % 1000)))"
  mapfile -t victims < <(echo "$coordinator" && pgrep --parent "$coordinator")
  kill -KILL "${victims[pick % ${#victims[@]}]}" 2>/dev/null || true
  if wait "$coordinator" 2>/dev/null; then
    continue # it had finished
  fi
  landed=$((landed + 1))
  for checkpoint in "$run"/checkpoints/*/; do
    if [[ -d $checkpoint && ! -f $checkpoint/manifest.json ]]; then
      in_checkpoint=$((in_checkpoint + 1))
      break
    fi
  done
  if ! "${solve[@]}" --workers $((RANDOM % 4)) --out "$run" &>>"$scratch/log" ||
    ! cmp "$run/control.npy" "$scratch/unbroken/control.npy"; then
    cat "$scratch/log" >&2
    echo "kill $landed, after $delay ms, was not survived" >&2
    exit 1
  fi
done
echo "$landed kills, $in_checkpoint of them with a checkpoint half written: each resumed to the same control"
