title: RIP version 2, by FRRouting
extends: frr.yaml
speaks: rip
start:
  - {run: mgmtd, ready: mgmtd.vty, optional: true}  # from FRR 10 on, it configures ripd
  - {run: zebra -i zebra.pid -z zserv.api, ready: zebra.vty}
  - {run: ripd -i ripd.pid -z zserv.api, ready: ripd.vty}
  - once: vtysh --vty_socket {{ home }} -f {{ config }}
files: {ripd.conf: ""}
control: {socket: ripd.vty, dialect: vty}
shortest_timer: 5
options:
  faketime: false
  split_horizon: [poisoned, simple, "off"]
ignores_own_next_hop: true
metrics:
  ask: show ip rip
  pattern: '^R\(n\) +(?P<prefix>\S+) +(?P<via>\S+) +(?P<metric>\d+)'
configuration: |
  ! Plain kernel routes, which name their gateways themselves.
  no zebra nexthop kernel enable
  {% for link in links %}
  interface {{ link.device }}
   {% if options.split_horizon == "off" %}
   no ip rip split-horizon
   {% else %}
   ip rip split-horizon {{ "poisoned-reverse" if options.split_horizon == "poisoned" }}
   {% endif %}
   {{ extra("interface", link=link) }}
  {% endfor %}
  router rip
   version 2
   timers basic {{ timers.update }} {{ timers.timeout }} {{ timers.garbage }}
   passive-interface {{ stub.device }}
   network {{ stub.device }}
   {% for link in links %}
   network {{ link.device }}
   {% endfor %}
   {{ extra("protocol") }}
