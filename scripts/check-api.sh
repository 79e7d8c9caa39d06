#!/usr/bin/env bash
# Fails if a program written against the released Go API could stop compiling:
#
#   scripts/check-api.sh [--release]
#
# With --release, the API as it stands becomes the released one. Needs apidiff on the PATH.
set -eu
cd "$(dirname "$0")/.."

status=0
for package in problem coordinator worker partition; do
  released=testdata/api/$package.export
  broken=$(apidiff -incompatible "$released" "./$package")
  if [[ -n $broken ]]; then
    echo "$package: $broken" >&2
    status=1
  elif [[ ${1:-} == --release ]]; then
    GOFLAGS=-trimpath apidiff -w "$released" "./$package"
  fi
done
exit "$status"
