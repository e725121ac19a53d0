description: A restarted BIRD takes its own old Babel route back from a neighbour, and loops.
topology: {links: [[d, a, 96], [a, b, 96]]}
protocol: bird-babel
watch: d
script:
  - converge
  - crash: a  # b is not told, and keeps its route through a
  - fail: [d, a]
  - restart: a  # a has forgotten that it said 96, so b's 192 is feasible
  - converge
expect:
  - {converged: true, correct: true}
  - {protocol: bird-babel, loops: {at_least: 1}}
  - {protocol: babel, loops: 0}
