description: Two loops and a tail, at the cost that Babel's daemons give a wired link.
topology:
  links: [[a, b, 96], [a, c, 96], [b, c, 96], [b, d, 96], [c, e, 96], [d, e, 96], [e, f, 96]]
protocol: babeld
