description: RMTI counts to infinity on Figure 14 after one loss, under both readings of its check timer.
topology: rmti-chord
protocol: rmti
options: {check_every_rejection: false}
watch: r5
script:
  - hold: [r3, r2]  # of its two equal routes, r2 takes the one through r1
  - wait: {router: r2, metric: 4}
  - release: [r3, r2]
  - converge
  - freeze: r1  # its next periodic update comes later than its check timer ends
  - hold: [r1, r2]
  - fail: [r4, r5]
  - wait: {from: r3, to: r1, metric: 5}  # r1 rejects it by the Simple Loop Test
  - wait: 1
  - discard: [r1, r2]  # the bad news and the poison are lost
  - release: [r1, r2]
  - fire: [r1, check, r5]
  - wait: {router: r1, metric: 6}
  - thaw: r1
  - converge
expect:
  - counted_to_infinity: true
    converged: true
    correct: true
    events: {router: r1, kind: rejected, peer: r3, detail: 6 < 3 + 3 fails}
