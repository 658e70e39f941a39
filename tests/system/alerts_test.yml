# SPDX-License-Identifier: GPL-2.0-or-later
# For "promtool test rules": each alert fires when it should, and not before or for the healthy.
rule_files: [/usr/share/frr-braid-monitor/alerts.yml]
tests:
  - input_series:
      - {series: 'braid_up{instance="r"}', values: 1 0x20}
      - {series: 'braid_gateway_up{instance="r",gateway="a",family="ipv4"}', values: 1 0x20}
      - {series: 'braid_gateway_up{instance="r",gateway="b",family="ipv4"}', values: 1x20}
      - {series: 'braid_gateway_up{instance="r",gateway="a",family="ipv6"}', values: 1 0x20}
      - {series: 'braid_gateway_state{gateway="a",family="ipv4",state="down"}', values: 0 1x20}
      - {series: 'braid_gateway_state{gateway="b",state="degraded"}', values: 0 1x20}
      - {series: 'braid_gateway_state{gateway="c",state="drained"}', values: 1x20}
      - {series: 'braid_gateway_outages_total{gateway="a"}', values: 0+1x20}
      - {series: 'braid_gateway_outages_total{gateway="b"}', values: 0 1x20}
      - {series: 'braid_gateway_quota_used_bytes{gateway="a"}', values: 89 95x20}
      - {series: 'braid_gateway_quota_limit_bytes{gateway="a"}', values: 100x20}
      - {series: 'braid_check_findings{instance="r",severity="error"}', values: 0 1x20}
      - {series: 'braid_check_findings{instance="s",severity="warning"}', values: 1x20}
      - {series: 'braid_mesh_has_master{instance="r"}', values: 1 0x20}
      - {series: 'braid_backup_stand_ins{instance="r"}', values: 0 3x20}
      - {series: 'braid_latency_problem{instance="r"}', values: 0 1x20}
      - {series: 'braid_disjoint_path_up{instance="r",peer="3",path="1"}', values: 1x20}
      - {series: 'braid_disjoint_path_up{instance="r",peer="3",path="2"}', values: 1 0x20}
      - {series: 'braid_shard_router_silent{router="11"}', values: 0 1x20}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 0m, exp_samples: []}
      - expr: 'count by (alertname) (ALERTS{alertstate="firing"})'
        eval_time: 1m
        exp_samples: [{labels: '{alertname="BraidQuotaNearlyUsed"}', value: 1}]
      - expr: 'count(ALERTS{alertstate="firing"})'
        eval_time: 15m
        exp_samples: [{labels: '{}', value: 12}]
    alert_rule_test:
      - alertname: BraiddAway
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical, instance: r}
            exp_annotations: {summary: "braidd on r does not answer, so nothing fails over"}
      - alertname: BraidNoGateway
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical, instance: r, family: ipv6}
            exp_annotations: {summary: "r has no working ipv6 gateway"}
      - alertname: BraidGatewayDown
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, gateway: a, family: ipv4}
            exp_annotations: {summary: "Gateway a is down for ipv4"}
      - alertname: BraidGatewayDegraded
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, gateway: b}
            exp_annotations: {summary: "Gateway b is lossy or slow"}
      - alertname: BraidGatewayFlapping
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, gateway: a}
            exp_annotations: {summary: "Gateway a keeps failing"}
      - alertname: BraidQuotaNearlyUsed
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, gateway: a}
            exp_annotations: {summary: "Gateway a has used 95% of its quota"}
      - alertname: BraidCheckFails
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, instance: r}
            exp_annotations: {summary: "Something on r defeats braid: see 'show braid check'"}
      - alertname: BraidMeshWithoutMaster
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, instance: r}
            exp_annotations: {summary: "The mesh of r has no master"}
      - alertname: BraidBackupInUse
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, instance: r}
            exp_annotations: {summary: "r uses backup routes for a failed main path"}
      - alertname: BraidLatencyProblem
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, instance: r}
            exp_annotations: {summary: "r cannot route by delay: see 'show braid latency'"}
      - alertname: BraidDisjointPathsLost
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, instance: r, peer: "3"}
            exp_annotations: {summary: "r has no spare path to router 3"}
      - alertname: BraidShardRouterSilent
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, router: "11"}
            exp_annotations: {summary: "Router 11 of the shared table does not answer"}
