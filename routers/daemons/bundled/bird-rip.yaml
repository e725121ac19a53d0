title: RIP version 2, by BIRD
extends: bird.yaml
speaks: rip
shortest_timer: 1
options:
  faketime: false
  split_horizon: [poisoned, simple, "off"]
  infinity: {default: 16, least: 2, most: 255}
configuration: |
  router id {{ stub.address }};
  log stderr all;
  protocol device { }
  protocol direct { ipv4; check link yes; interface "{{ stub.device }}", "eth*"; }
  protocol kernel { ipv4 { export where source = RTS_RIP; }; }
  protocol rip {
    ipv4 { import all; export all; };
    ecmp no;
    infinity {{ options.infinity }};
    {{ extra("protocol") }}
    {% for link in links %}
    interface "{{ link.device }}" {
      version 2;
      check link yes;
      split horizon {{ "no" if options.split_horizon == "off" else "yes" }};
      poison reverse {{ "yes" if options.split_horizon == "poisoned" else "no" }};
      update time {{ timers.update }};
      timeout time {{ timers.timeout }};
      garbage time {{ timers.garbage }};
      {{ extra("interface", link=link) }}
    };
    {% endfor %}
  }
