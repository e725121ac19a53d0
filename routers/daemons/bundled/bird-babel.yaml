title: Babel (RFC 8966), by BIRD
extends: bird.yaml
speaks: babel
shortest_timer: 0.5  # it takes less, but then a busy machine makes it miss hellos
timer_unit: 0.01
neighbours:
  ask: show babel neighbors
  pattern: '(?P<address>fe80:\S+) +\S+ +(?!65535)\d+ '
configuration: |
  router id {{ stub.address }};
  log stderr all;
  protocol device { }
  protocol direct { ipv4; check link yes; interface "{{ stub.device }}"; }
  protocol kernel { ipv4 { export where source = RTS_BABEL; }; }
  protocol babel {
    ipv4 { import all; export all; };
    randomize router id yes;  # neighbours would ignore a restarted router's sequence numbers
    {{ extra("protocol") }}
    {% for link in links %}
    interface "{{ link.device }}" {
      type wired;
      rxcost {{ link.cost_in }};
      hello interval {{ timers.hello | milliseconds }} ms;
      update interval {{ timers.update | milliseconds }} ms;
      {{ extra("interface", link=link) }}
    };
    {% endfor %}
  }
