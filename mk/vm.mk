.PHONY: box vm-test

ARCH ?= $(if $(filter aarch64 arm64,$(shell uname -m)),arm64,amd64)
BOXES ?= build/vm

box: ## as root: build the VM's boxes and disk image in build/vm; ARCH=arm64 for Apple silicon
	@bash vm/build.sh "$(ARCH)" "$(BOXES)"

vm-test: ## as root: boot what `make box` built, under QEMU and through Vagrant, and try it
	@bash vm/test.sh "$(ARCH)" "$(BOXES)" $(BOOTS)
