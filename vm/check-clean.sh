#!/bin/bash
# Usage: vm/check-clean.sh ROOT
# Fails if the system in the folder ROOT has apt, pip or DNS settings beyond Debian's and ours. They
# would be the build machine's: a class cannot reach its mirrors, and must not get its passwords.
set -euo pipefail
own=$(cd "$(dirname "$0")/system" && pwd)
cd "$1"

foreign_files() {
  local file
  find etc/apt ! -type d | while read -r file; do
    cmp -s "$file" "$own/$file" || grep -qsxF "/$file" var/lib/dpkg/info/*.list || echo "$file"
  done
  find etc root home -name site-packages -prune -o \
    \( -name pip.conf -o -name uv.toml -o -name .netrc -o -name .pydistutils.cfg \
    -o -type f -name '*resolv.conf*' \) -print
  find usr/local/share/ca-certificates var/lib/apt/lists -type f ! -name lock 2>/dev/null || true
  grep -rlisE '^(export )?(https?_proxy|pip_[a-z_]+)=' etc/environment etc/profile* \
    {root,home/*}/{.profile,.bashrc,.dvlab/profile} || true
}

found=$(foreign_files)
if [ -n "$found" ]; then
  printf "vm: the build machine's settings are in the image:\n%s\n" "$found" >&2
  exit 1
fi
