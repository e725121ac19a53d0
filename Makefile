# `make help` lists the targets. Those of each area are in mk/.
# The VM sets VENV, RESULTS and TYPING in the environment.
VENV ?= .venv
RESULTS ?= results
BIN := $(VENV)/bin
DVLAB := $(BIN)/dvlab

.DEFAULT_GOAL := help
.NOTPARALLEL:
.PHONY: help

help:
	@grep -hE '^[a-z%-]+:.*## ' $(MAKEFILE_LIST) | sed 's/:.*## /\t/' | sort | expand -t 18

include $(sort $(wildcard mk/*.mk))
