#!/usr/bin/env bash
# Builds an archive and a wheel for each platform, and their checksums.
#
#   scripts/release.sh VERSION [DIRECTORY [OS/ARCH...]]
#
# Needs Go, and Python (or $PYTHON) with pip, setuptools and wheel.
set -euo pipefail
version=${1:-}
version=${version#v}
if [[ ! $version =~ ^[0-9]+\.[0-9]+\.[0-9]+$ ]]; then
  echo "usage: $0 VERSION [DIRECTORY [OS/ARCH...]], with a version such as 1.2.0" >&2
  exit 2
fi
out=$(mkdir -p -- "${2:-dist}" && cd -- "${2:-dist}" && pwd)
platforms=("${@:3}")
((${#platforms[@]})) || platforms=(linux/amd64 linux/arm64 darwin/amd64 darwin/arm64)
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

for platform in "${platforms[@]}"; do
  case $platform in
    linux/amd64) tag=manylinux2014_x86_64 ;;
    linux/arm64) tag=manylinux2014_aarch64 ;;
    darwin/amd64) tag=macosx_12_0_x86_64 ;;
    darwin/arm64) tag=macosx_12_0_arm64 ;;
    *) echo "$0: no release is built for $platform" >&2 && exit 2 ;;
  esac
  name=drover-$version-${platform/\//-} package=$work/$tag
  mkdir -p "$work/$name" "$package/drover/bin"
  CGO_ENABLED=0 GOOS=${platform%/*} GOARCH=${platform#*/} go build -trimpath -o "$work/$name/drover" \
    -ldflags "-s -w -X github.com/drover-hpc/drover/internal/cluster/version.released=v$version" ./cmd/drover
  cp -R LICENSE README.md docs scripts/*.sbatch "$work/$name"
  tar -C "$work" -czf "$out/$name.tar.gz" "$name"

  cp python/drover/*.py python/drover/py.typed "$package/drover"
  cp "$work/$name/drover" "$package/drover/bin"
  cp LICENSE "$package"
  sed "s/^version = .*/version = \"$version\"/" python/pyproject.toml >"$package/pyproject.toml"
  printf '[bdist_wheel]\nplat_name = %s\n' "$tag" >"$package/setup.cfg"
  "${PYTHON:-python3}" -m pip wheel --quiet --no-deps --no-index --no-build-isolation --wheel-dir "$out" "$package"
done
cd "$out"
if command -v sha256sum >/dev/null; then sum=(sha256sum); else sum=(shasum -a 256); fi
"${sum[@]}" "drover-$version"-* | tee SHA256SUMS
