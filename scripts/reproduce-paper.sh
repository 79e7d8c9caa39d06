#!/usr/bin/env bash
# Runs the three experiments of Albi, Kalise, Segala and Zivcovich, at the
# automatic step and at the paper's fixed one, and prints their table:
#
#   scripts/reproduce-paper.sh [DIRECTORY [flags of drover solve]]
#
# Run it again to resume. DROVER names the binary; by default it is built from this checkout.
set -eu

out=${1:-runs/paper}
shift $(($# > 0))
mkdir -p "$out"
drover=${DROVER:-$(cd "$out" && pwd)/drover}
[[ -n ${DROVER:-} ]] || go build -C "$(dirname "$0")/.." -o "$drover" ./cmd/drover

# field RUN NAME reads a number of the run's summary.
field() { sed -n "s/^  \"$2\": \(.*\),\$/\1/p" "$1/summary.json"; }

# row SCENARIO STEP RUN
row() {
  LC_ALL=C awk -v OFS=, -v scenario="$1" -v step="$2" -v cost="$(field "$3" cost)" \
    -v variance="$(field "$3" final_variance)" -v inactive="$(field "$3" inactive_fraction)" \
    -v controls=$(($(field "$3" particles) * $(field "$3" steps))) \
    'BEGIN { print scenario, step, cost + 0, variance + 0, sprintf("%.0f", inactive * controls) }'
}

# Every solve starts from zero, as the paper's do.
for step in auto 0.1; do
  common=(--resume --figures "png,pdf" --set "solver.step=$step" "$@")
  here=$out/step-$step
  echo "== Test 1, step $step"
  "$drover" sweep micro --cold --vary cost.beta=0,0.05,0.1,1 --out "$here/test-1" "${common[@]}"
  echo "== Test 2, step $step"
  "$drover" solve mean-field-1d --snapshots 0,3.4 --out "$here/test-2/sparse" "${common[@]}"
  "$drover" solve mean-field-1d --snapshots 0,3.4 --set cost.beta=0 --set cost.budget=inf --out "$here/test-2/full" "${common[@]}"
  "$drover" report "$here"/test-2/{sparse,full} --figures png,pdf --out "$here/test-2"
  echo "== Test 3, step $step"
  "$drover" sweep mean-field-2d --cold --vary cost.beta=0,0.1 --snapshots 0,0.8 --out "$here/test-3" "${common[@]}"
done
"$drover" simulate mean-field-1d --force --snapshots 0,3.4 --out "$out/uncontrolled" "$@"

echo "== The table of Test 2"
{
  echo scenario,step,cost,final_variance,inactive_controls
  row uncontrolled none "$out/uncontrolled"
  for step in auto 0.1; do
    row sparse "$step" "$out/step-$step/test-2/sparse"
    row full "$step" "$out/step-$step/test-2/full"
  done
} >"$out/table.csv"
awk -F, '{ printf "%-14s%-6s%-12s%-16s%s\n", $1, $2, $3, $4, $5 }' "$out/table.csv"
