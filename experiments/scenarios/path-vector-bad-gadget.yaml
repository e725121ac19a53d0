description: Griffin's BAD GADGET. Each of three routers prefers the way through the next, so no choice of routes lasts.
topology: {links: [[a, d], [b, d], [c, d], [a, b], [b, c], [c, a]]}
protocol: path-vector
routers:
  a: {options: {prefer: "a b d, a d"}}
  b: {options: {prefer: "b c d, b d"}}
  c: {options: {prefer: "c a d, c d"}}
watch: d
delay: 0.1
wait_limit: 30
expect: {converged: false, messages: {at_least: 100}}
