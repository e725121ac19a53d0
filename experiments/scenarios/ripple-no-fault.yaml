description: RIPPLE ends on cost 10 instead of 3 with no fault at all.
topology: {links: [[a, d, 10], [a, b], [b, c], [c, d]]}
protocol: ripple
watch: d
expect:
  # a hears d first. b's shorter distance comes with more hops, so b is never ordered.
  - {protocol: ripple, converged: true, correct: false, final: {a: {metric: 10, next_hops: d}}}
  - {protocol: scrip-safe, correct: true, final: {a: {metric: 3, next_hops: b}}}
