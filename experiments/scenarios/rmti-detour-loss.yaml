description: RMTI counts to infinity on Figure 17 after one loss, under both readings of its check timer.
topology: rmti-detour
protocol: rmti
options: {check_every_rejection: false}
watch: r5
script:
  - converge
  - freeze: r1  # its next periodic update comes later than its check timer ends
  - hold: [r1, r2]
  - hold: [r6, r3]  # r2's old route reaches r3 before the detour does
  - fail: [r4, r5]
  - wait: {from: r3, to: r1, metric: 5}  # r1 rejects it by the Simple Loop Test
  - wait: 1
  - discard: [r1, r2]  # the bad news and the poison are lost
  - release: [r1, r2]
  - fire: [r1, check, r5]
  - wait: {router: r1, metric: 6}
  - thaw: r1
  - wait: {router: r1, metric: 9}
  - release: all
  - converge
expect:
  - counted_to_infinity: true
    converged: true
    correct: true
    events: {router: r1, kind: rejected, peer: r3, detail: 6 < 3 + 3 fails}
