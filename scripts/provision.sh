#!/bin/bash
# Makes this checkout the dvlab of the VM's ordinary user. It can be run again at any time.
set -euo pipefail
cd "$(dirname "$0")/.."

# A folder shared by Windows cannot hold symbolic links, so whatever has them stays in the VM.
mkdir -p ~/.dvlab
cat >~/.dvlab/profile <<PROFILE
export VENV="$HOME/.dvlab/venv" TYPING="$HOME/.dvlab/typing"
export PATH="\$VENV/bin:\$PATH"
if [ "\$PWD" = "$HOME" ]; then cd /vagrant 2>/dev/null || cd "$PWD"; fi
PROFILE
grep -qs '\.dvlab/profile' ~/.profile || echo '. ~/.dvlab/profile' >>~/.profile
# shellcheck disable=SC1090
. ~/.dvlab/profile

command -v make >/dev/null || sudo bash scripts/apt-install.sh make
CI=true make setup # a VM that cannot emulate is a failure, not a reason to simulate
