#!/usr/bin/env bash
# Prints the licences and notices of Go and of every module in the binary, for GOOS and GOARCH.
set -euo pipefail
cd "$(dirname "$0")/.."

# notices NAME DIRECTORY
notices() {
  local files
  files=$(cd "$2" && find . -type f \( -iname 'licen[cs]e*' -o -iname 'copying*' -o -iname 'notice*' -o -iname 'patents*' -o -ipath '*licenses/*' \) \
    ! -name '*.go' ! -path '*/testdata/*' ! -iname 'gpl*' | sort)
  if [[ -z $files ]]; then
    echo "$0: $1 has no licence in $2" >&2
    exit 1
  fi
  while IFS= read -r file; do
    printf '\n======== %s: %s\n\n' "$1" "${file#./}"
    cat "$2/$file"
  done <<<"$files"
}

echo "The drover binary holds the following software of others, under these terms."
echo "Portions are copyright © The FreeType Project (www.freetype.org), and used under the FreeType License."
printf '\n======== Go %s\n\n' "$(go env GOVERSION)"
cat "$(go env GOROOT)/LICENSE"
go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}}@{{.Version}} {{.Dir}}{{end}}{{end}}' ./cmd/drover | sort -u |
  while read -r module directory; do
    notices "$module" "$directory"
  done
