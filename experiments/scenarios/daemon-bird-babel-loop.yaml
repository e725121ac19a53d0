description: BIRD's Babel falls back on a route that is no longer feasible, and loops.
topology: {links: [[d, a, 96], [a, b, 96], [d, b, 300]]}
protocol: bird-babel
watch: d
script:
  - fail: [d, a]
  - converge  # a routes through b, whose 300 is feasible
  - hold: [b, a]  # b's next update is slow
  - restore: [d, a]
  - wait: {router: b, metric: 192}  # a has said 96, so 300 is feasible no more; b routes through a
  - fail: [d, a]
  - wait: 8  # BIRD at a takes b's old 300
  - release: [b, a]
  - converge
expect:
  - {converged: true, correct: true}
  - {protocol: bird-babel, loops: {at_least: 1}}
  - {protocol: babel, loops: 0}
