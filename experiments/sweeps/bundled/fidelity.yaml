description: How closely sim predicts mininet, and dvlab's RIP predicts FRR's and BIRD's.
protocols:
  - rip
  - frr-rip
  - bird-rip
  - rmti
  - dbf
  - dbf-poison
  - dsdv
  - dual
  - babel
  - {protocol: aodv, name: aodv, options: {always_data: true}}
  - path-vector
  - linkstate
  - thorp
  - thorp-favourable
  - thorp-safe
  - ripple
  - ripple-favourable
  - scrip
  - scrip-favourable
  - scrip-safe
engines: [sim, mininet]
compare: [[rip, frr-rip], [rip, bird-rip]]
topologies: thorp
watch: d
faults: {links: 1}
seeds: 10
delay: 0.1  # long beside what a real packet takes to pass the switch
