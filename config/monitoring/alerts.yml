# Prometheus alert rules for gateways that are scraped under the job name "trgw".
groups:
  - name: trgw
    rules:
      - alert: TrgwControlDown
        expr: up{job="trgw"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "trgw-cp on {{ $labels.instance }} does not answer, so no call can be set up"
      - alert: TrgwDataPlaneDown
        expr: trgw_dataplane_up == 0
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: "trgw-dp on {{ $labels.instance }} is down, so no media flows"
      - alert: TrgwNotRegistered
        expr: trgw_controller_registered == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is not registered with {{ $labels.controller }}"
      - alert: TrgwLinkDown
        expr: trgw_port_link_up == 0 and on (instance) trgw_dataplane_up == 1
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: "The link of port {{ $labels.port }} on {{ $labels.instance }} is down"
      - alert: TrgwLosingPackets
        expr: >
          sum by (instance) (rate(trgw_port_missed_packets_total[5m]))
          + sum by (instance) (rate(trgw_dropped_packets_total{reason=~"tx_full|queue_full|no_buffer"}[5m]))
          > 0.001 * sum by (instance) (rate(trgw_forwarded_packets_total[5m]))
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} loses over 0.1 % of its packets for lack of capacity"
      - alert: TrgwNextHopSilent
        expr: rate(trgw_dropped_packets_total{reason=~"neighbour_unresolved|no_route"}[5m]) > 10
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot reach peers: {{ $labels.reason }}"
      - alert: TrgwCoreBusy
        expr: rate(trgw_core_busy_seconds_total[5m]) > 0.8
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Poll core {{ $labels.core }} of {{ $labels.instance }} is over 80 % busy"
      - alert: TrgwPortPoolNearlyFull
        expr: trgw_realm_ports_used / trgw_realm_ports > 0.9
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Realm {{ $labels.realm }} on {{ $labels.instance }} uses over 90 % of its ports"
      - alert: TrgwNearlyFull
        expr: trgw_contexts / trgw_contexts_limit > 0.9 or trgw_flows / trgw_flows_limit > 0.9
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is at over 90 % of max_contexts or max_flows"
      - alert: TrgwRefusingCalls
        expr: rate(trgw_h248_errors_total{code=~"500|510"}[5m]) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} answers {{ $labels.controller }} with error {{ $labels.code }}"
      - alert: TrgwSlowReplies
        expr: histogram_quantile(0.99, rate(trgw_h248_reply_seconds_bucket[5m])) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "1 % of the replies of {{ $labels.instance }} take over 100 ms"
      - alert: TrgwRestarting
        expr: resets(trgw_uptime_seconds[30m]) > 2
        labels: {severity: warning}
        annotations:
          summary: "trgw-cp on {{ $labels.instance }} keeps restarting"
      - alert: TrgwLeftDraining
        expr: trgw_draining == 1 and trgw_contexts == 0
        for: 2h
        labels: {severity: info}
        annotations:
          summary: "{{ $labels.instance }} is drained and idle; `trgwctl resume` puts it back to work"
