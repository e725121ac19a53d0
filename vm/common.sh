# What building and testing the VM share.
# shellcheck shell=bash
export PATH=$PATH:/usr/sbin:/sbin

say() { echo "vm: $*" >&2; }

die() {
  say "$*"
  exit 1
}

need_root() { [ "$(id -u)" = 0 ] || die "this needs root on Linux: sudo make $1"; }

# Each argument is COMMAND:PACKAGE, or /FILE:PACKAGE.
need() {
  local tool missing=
  for tool in "$@"; do
    [ -e "${tool%:*}" ] || command -v "${tool%:*}" >/dev/null || missing="$missing ${tool#*:}"
  done
  [ -z "$missing" ] || die "tools are missing: apt-get install$missing"
}
