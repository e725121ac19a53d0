description: The network of babel.yaml, in which each of the three daemons meets both others.
topology:
  links: [[a, b, 96], [a, c, 96], [b, c, 96], [b, d, 96], [c, e, 96], [d, e, 96], [e, f, 96]]
protocol: babeld
routers: {b: bird-babel, c: frr-babel, d: frr-babel, f: bird-babel}
