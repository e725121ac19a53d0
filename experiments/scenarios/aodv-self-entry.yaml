description: AODV loops if a route error's sequence number is copied, as van Glabbeek and others found. d learns a route to itself.
topology:
  routers: [s, d, a, b, x]  # nobody can reach x
  links: [[s, d], [d, a], [a, b], [b, s]]
protocol: aodv
options: {error_number: copied}
watch: d
script:
  - converge
  - hold: [b, a]  # one copy of s's first request is slow
  - data: [s, d]
  - converge
  - data: [s, a]  # a's way back to s now leads through d
  - converge
  - data: [d, b]  # a learns d's number, 2
  - converge
  - release: [b, a]  # a answers the slow request, and its reply gives d a route to d
  - converge
  - hold: [a, b]
  - data: [d, x]  # s learns d's number 3, and so does b, through s
  - converge
  - release: [a, b]
  - converge
  - fail: [d, a]  # d's route to itself breaks with number 3, and s gives up its own
  - converge
  - hold: [s, d]
  - data: [s, d]  # b's route has that number too, so s takes it
  - converge
  - wait: 2
  - release: [s, d]
  - converge
expect:
  loops: 1
  metrics: {s: [1, inf, 3, 1]}
