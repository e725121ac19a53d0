.PHONY: rip-against-ns3

NS3_PACKAGES := g++ libns3-dev libgsl-dev libsqlite3-dev
NS3_BUILD = g++ -O1 $< -o $@ $(addprefix -lns3-,core internet network point-to-point)
NETWORKS ?= 200

rip-against-ns3: setup-dev build/ns3_metrics ## require the same final metrics as ns-3's RIP, on random networks
	$(BIN)/python tests/rip/against_ns3.py build/ns3_metrics $(NETWORKS)

# Debian 12's ns-3 fails under C++20, and later ones need it.
build/ns3_metrics: tests/rip/ns3_metrics.cc
	@dpkg -s $(NS3_PACKAGES) >/dev/null 2>&1 || \
		$$([ "$$(id -u)" = 0 ] || echo sudo) bash scripts/apt-install.sh $(NS3_PACKAGES)
	@mkdir -p build
	$(NS3_BUILD) -std=c++17 || $(NS3_BUILD) -std=c++20
