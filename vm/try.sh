#!/bin/bash
# What test.sh has the VM's ordinary user do, in the folder where a login starts.
set -euxo pipefail
test "$(id -u)" != 0
test "$(systemctl --failed --no-legend)" = ""
dvlab doctor

make demo
grep -q '"engine": "mininet"' results/demo/rip/run.json # it did not fall back on the simulator
test -s results/demo/figures-9-and-10.png

mkdir results/lab
cd results/lab
dvlab lab start 1
cd lab1-rounds
status=0
dvlab lab check >/dev/null || status=$?
test $status != 0 # nothing is solved yet
cp -r ~/dvlab/tests/labs/solutions/lab1-rounds/* .
dvlab lab check
