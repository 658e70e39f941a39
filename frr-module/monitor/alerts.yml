# SPDX-License-Identifier: GPL-2.0-or-later
# Prometheus's alert rules for braid-monitor. Name this file under rule_files.
groups:
  - name: braid
    rules:
      - alert: BraiddAway
        expr: braid_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "braidd on {{ $labels.instance }} does not answer, so nothing fails over"
      - alert: BraidNoGateway
        expr: max without (gateway) (braid_gateway_up) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has no working {{ $labels.family }} gateway"
      - alert: BraidGatewayDown
        expr: max without (state) (braid_gateway_state{state=~"down|held-down"}) == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Gateway {{ $labels.gateway }} is down for {{ $labels.family }}"
      - alert: BraidGatewayDegraded
        expr: max without (state) (braid_gateway_state{state="degraded"}) == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Gateway {{ $labels.gateway }} is lossy or slow"
      - alert: BraidGatewayFlapping
        expr: increase(braid_gateway_outages_total[1h]) >= 4
        labels: {severity: warning}
        annotations:
          summary: "Gateway {{ $labels.gateway }} keeps failing"
      - alert: BraidQuotaNearlyUsed
        expr: braid_gateway_quota_used_bytes / braid_gateway_quota_limit_bytes >= 0.9
        labels: {severity: warning}
        annotations:
          summary: "Gateway {{ $labels.gateway }} has used {{ $value | humanizePercentage }} of its quota"
      - alert: BraidCheckFails
        expr: max without (severity) (braid_check_findings{severity="error"}) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Something on {{ $labels.instance }} defeats braid: see 'show braid check'"
      - alert: BraidMeshWithoutMaster
        expr: braid_mesh_has_master == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "The mesh of {{ $labels.instance }} has no master"
      - alert: BraidBackupInUse
        expr: braid_backup_stand_ins > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} uses backup routes for a failed main path"
      - alert: BraidLatencyProblem
        expr: braid_latency_problem == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot route by delay: see 'show braid latency'"
      - alert: BraidDisjointPathsLost
        expr: sum without (path) (braid_disjoint_path_up) < 2
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has no spare path to router {{ $labels.peer }}"
      - alert: BraidShardRouterSilent
        expr: braid_shard_router_silent == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Router {{ $labels.router }} of the shared table does not answer"
