#!/usr/bin/env bash
# Builds this machine's archive and wheel, and uses each as someone would who has no checkout and no Go.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
python=${PYTHON:-/usr/bin/python3}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
PYTHON=$python "$root/scripts/release.sh" 0.0.1 "$work" "$(go env GOOS)/$(go env GOARCH)"
cd "$work"
sha256sum --check --quiet SHA256SUMS
tar -xzf drover-*.tar.gz --strip-components=1
"$python" -m pip install --quiet --no-deps --no-index --root-user-action=ignore --target site drover_hpc-*.whl
# A musl system would take the same wheel.
[[ $(go env GOOS) != linux ]] ||
  "$python" -m pip download --quiet --no-deps --no-index --dest musl --platform "musllinux_1_1_$(uname -m)" drover_hpc-*.whl
grep -q google.golang.org/grpc NOTICES
cmp NOTICES "$(find site/*.dist-info -name NOTICES)"
cp "$root"/python/tests/*.* "$root/python/examples/boats.py" .

bare() { env -i PATH=/nowhere HOME="$work" PYTHONPATH="$work/site" "$@"; }
[[ $(bare ./drover --version) == *v0.0.1 ]]
[[ $(bare site/bin/drover --version) == *v0.0.1 ]]
bare ./drover example solve.sbatch | cmp - solve.sbatch
bare ./drover solve micro --quiet --out runs/archive
bare "$python" -c 'import drover; drover.solve("micro", out="runs/wheel")'
cmp runs/archive/control.npy runs/wheel/control.npy
bare "$python" -m unittest discover
bare "$python" boats.py | tee errors
awk '{ v[NR] = $NF } END { exit !(NR == 2 && v[2] < v[1]) }' errors
