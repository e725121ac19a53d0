title: Babel (RFC 8966), by babeld
speaks: babel
package: babeld
start:
  - babeld -c {{ config }}
version_flag: -V
namesakes: {babeld: babeld-}  # FRR has a babeld too
shortest_timer: 0.5  # it takes less, but then a busy machine makes it miss hellos
timer_unit: 0.01
control: {socket: control, dialect: babeld}
metrics:
  ask: dump
  pattern: '^add route \S+ prefix (?P<prefix>\S+) .*installed yes .* metric (?P<metric>\d+) .*via (?P<via>\S+)'
neighbours:
  ask: dump
  pattern: '^add neighbour \S+ address (?P<address>\S+) .* cost (?!65535)\d+$'
set_cost:  # it reads a cost only when it takes an interface into use
  - flush interface {{ link.device }}
  - interface {{ link.device }} type wired rxcost {{ link.cost_in }} hello-interval {{ timers.hello }} update-interval {{ timers.update }} {{ extra("interface", link=link) }}
configuration: |
  local-path-readwrite {{ home }}/control
  state-file {{ home }}/state
  pid-file {{ home }}/pid
  skip-kernel-setup true
  # Neighbours would ignore a restarted router's sequence numbers.
  random-id true
  smoothing-half-life {{ (4 / time_scale) | int }}
  link-detect true
  {{ extra("protocol") }}
  {% for link in links %}
  interface {{ link.device }} type wired rxcost {{ link.cost_in }} hello-interval {{ timers.hello }} update-interval {{ timers.update }} {{ extra("interface", link=link) }}
  {% endfor %}
  redistribute ip {{ stub.prefix }} eq 24 allow
  redistribute local deny
