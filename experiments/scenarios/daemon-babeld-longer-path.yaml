description: After a failure, babeld keeps a path of 480 although one of 192 is offered.
topology: {links: [[d, a, 96], [d, b, 96], [b, a, 96], [d, c, 48], [c, a, 432]]}
protocol: babeld
watch: d
script:
  - converge
  - fail: [d, a]  # a has said 96, so c's 48 is feasible and b's 96 is not
  - converge  # a should ask b for a new sequence number
expect:
  - {protocol: babeld, converged: true, correct: false, final: {a: 480}}
  - {protocol: babel, converged: true, correct: true, final: {a: 192}}
