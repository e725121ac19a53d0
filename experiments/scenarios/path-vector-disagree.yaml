description: Griffin's DISAGREE. a and b each prefer the way through the other. This order settles; some swap for ever.
topology: {links: [[a, d], [b, d], [a, b]]}
protocol: path-vector
routers:
  a: {options: {prefer: "a b d, a d"}}
  b: {options: {prefer: "b a d, b d"}}
watch: d
script:
  - hold: [b, a]  # if b hears of a's own route first, it takes that, and the two agree
  - converge
  - release: [b, a]
  - converge
expect:
  correct: true
  final: {a: {next_hops: [d]}, b: {next_hops: [a]}}
