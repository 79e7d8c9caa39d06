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
python=${PYTHON:-python3}

# wheel PACKAGE BINARY_DIRECTORY TAG...
wheel() {
  local package=$1 built=$2
  shift 2
  mkdir -p "$package/drover/bin"
  cp python/drover/*.py python/drover/py.typed "$package/drover"
  cp "$built/drover" "$package/drover/bin"
  cp python/drover_command.py "$built/LICENSE" "$built/NOTICES" "$package"
  # Only a wheel has the command. From a checkout it would hide the real binary on the PATH.
  sed "s/^version = .*/version = \"$version\"/" python/pyproject.toml >"$package/pyproject.toml"
  printf 'py-modules = ["drover_command"]\nlicense-files = ["LICENSE", "NOTICES"]\n\n[project.scripts]\ndrover = "drover_command:main"\n' >>"$package/pyproject.toml"
  "$python" -m pip wheel --quiet --no-deps --no-index --no-build-isolation --wheel-dir "$package/pure" "$package"

  # The binary is static, so one wheel serves glibc and musl. setuptools writes one tag only.
  "$python" -m wheel unpack --dest "$package/unpacked" "$package"/pure/*.whl >/dev/null
  local root=$package/unpacked/drover_hpc-$version
  local record=$root/drover_hpc-$version.dist-info/WHEEL
  { grep -v -e '^Tag:' -e '^$' "$record" && printf 'Tag: py3-none-%s\n' "$@"; } >"$package/WHEEL"
  mv "$package/WHEEL" "$record"
  chmod +x "$root/drover/bin/drover"
  "$python" -m wheel pack --dest-dir "$out" "$root" >/dev/null
}

for platform in "${platforms[@]}"; do
  case $platform in
    linux/amd64) tags=(manylinux2014_x86_64 musllinux_1_1_x86_64) ;;
    linux/arm64) tags=(manylinux2014_aarch64 musllinux_1_1_aarch64) ;;
    darwin/amd64) tags=(macosx_12_0_x86_64) ;;
    darwin/arm64) tags=(macosx_12_0_arm64) ;;
    *) echo "$0: no release is built for $platform" >&2 && exit 2 ;;
  esac
  name=drover-$version-${platform/\//-}
  mkdir -p "$work/$name"
  export CGO_ENABLED=0 GOOS=${platform%/*} GOARCH=${platform#*/}
  go build -trimpath -o "$work/$name/drover" \
    -ldflags "-s -w -X github.com/drover-hpc/drover/internal/base/version.released=v$version" ./cmd/drover
  scripts/notices.sh >"$work/$name/NOTICES"
  cp -R LICENSE README.md docs scripts/*.sbatch "$work/$name"
  tar -C "$work" -czf "$out/$name.tar.gz" "$name"
  wheel "$work/${tags[0]}" "$work/$name" "${tags[@]}"
done
cd "$out"
if command -v sha256sum >/dev/null; then sum=(sha256sum); else sum=(shasum -a 256); fi
"${sum[@]}" "drover-$version"-* "drover_hpc-$version"-* | tee SHA256SUMS
