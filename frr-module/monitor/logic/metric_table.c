// SPDX-License-Identifier: GPL-2.0-or-later
/* Every metric, in base units. doc/metrics.rst lists them too. */

#include "monitor/logic/metrics.h"

#define MILLI	0.001
#define PERCENT 0.01
#define MBIT	125000 /* bytes */

#define GATEWAY	 "state/gateways gateway=name"
#define PATH	 GATEWAY "/family"
#define QUOTA	 GATEWAY "/quotas direction=direction"
#define COUNTS	 "counts gateway=name"
#define BACKUP	 "state/backup/ribs rib=name"
#define NEXT_HOP "state/latency/nextHops address=address interface=interface"
#define PAIR	 "state/disjoint/pairs peer=id"
#define SHARD	 "state/shard/routers router=id"

const struct metric metric_table[] = {
	{ "check_findings", "Findings of \"show braid check\".", "check/findings", "severity", 0,
	  READ_TALLY, "warning error" },

	{ "gateway_up", "Whether the gateway is up or degraded.", PATH, "state", 0, READ_IS,
	  "up degraded" },
	{ "gateway_state", "1 for the gateway's state, and 0 for the others.", PATH, "state", 0,
	  READ_STATES, "probing up degraded held-down down drained over-quota" },
	{ "gateway_share_ratio", "The gateway's part of the new flows that no policy claims.", PATH,
	  "share", PERCENT },
	{ "gateway_rtt_seconds", "The probes' smoothed round-trip time.", PATH, "rttMs", MILLI },
	{ "gateway_jitter_seconds", "The probes' jitter.", PATH, "jitterMs", MILLI },
	{ "gateway_loss_ratio", "The part of recent probes that was lost.", PATH, "lossPercent",
	  PERCENT },
	{ "gateway_outages_total", "Times that the gateway went down.", COUNTS "/family",
	  "outages" },
	{ "gateway_sent_bytes_total", "Bytes sent by the gateway.", COUNTS, "sentBytes" },
	{ "gateway_received_bytes_total", "Bytes received by the gateway.", COUNTS,
	  "receivedBytes" },
	{ "gateway_download_bytes_per_second", "The measured or configured bandwidth down.",
	  GATEWAY "/bandwidth", "downMbps", MBIT },
	{ "gateway_upload_bytes_per_second", "The measured or configured bandwidth up.",
	  GATEWAY "/bandwidth", "upMbps", MBIT },
	{ "gateway_quota_used_bytes", "What has been used in this billing period.", QUOTA,
	  "usedBytes" },
	{ "gateway_quota_allowed_bytes", "What may have been used by now.", QUOTA, "allowedBytes" },
	{ "gateway_quota_limit_bytes", "The quota for a whole billing period.", QUOTA,
	  "limitBytes" },
	{ "gateway_quota_reset_timestamp_seconds", "When the billing period ends.", QUOTA,
	  "resetsAt" },
	{ "policy_hits_total", "New flows that the policy has steered or refused.",
	  "policies policy=name", "hits" },

	{ "mesh_problem", "Whether something keeps this router out of the mesh.", "state/mesh",
	  "problem", 0, READ_PRESENT },
	{ "mesh_has_master", "Whether the mesh has elected a master.", "state/mesh", "master", 0,
	  READ_PRESENT },
	{ "mesh_routers", "Routers in reach, this one included.", "state/mesh", "routers" },
	{ "mesh_neighbours", "Routers next to this one.", "state/mesh", "neighbours", 0,
	  READ_LENGTH },
	{ "mesh_gateways", "The site's gateways.", "state/mesh", "gateways", 0, READ_LENGTH },
	{ "mesh_forged_messages_total", "Messages with a wrong key.", "state/mesh/messages",
	  "forged" },

	{ "backup_problem", "Whether something keeps the backup RIB from working.", BACKUP,
	  "problem", 0, READ_PRESENT },
	{ "backup_routes", "Routes in the backup RIB.", BACKUP, "routeCount" },
	{ "backup_main_path_lost_families", "Address families whose main path is lost.", BACKUP,
	  "mainPathLost", 0, READ_LENGTH },
	{ "backup_requests", "Requests for backup routes, by their state.", BACKUP "/requests",
	  "state", 0, READ_TALLY, "pending granted refused" },
	{ "backup_session_up", "Whether the side session is established.",
	  BACKUP "/sessions as=as address=address role=role", "state", 0, READ_IS, "Established" },
	{ "backup_stand_ins", "Backup routes that stand in for a failed main path.", "state/backup",
	  "standIns" },
	{ "backup_forged_messages_total", "Messages with a wrong key.", "state/backup/messages",
	  "forged" },

	{ "latency_problem", "Whether something keeps latency routing from working.",
	  "state/latency", "problem", 0, READ_PRESENT },
	{ "latency_prefixes", "Prefixes in the performance table.", "state/latency", "prefixes" },
	{ "latency_prefixes_in_use", "Prefixes that are routed by delay.", "state/latency",
	  "inUse" },
	{ "latency_next_hop_metric_seconds", "The delay that routes by the next hop are charged.",
	  NEXT_HOP, "metric", 1e-6 },
	{ "latency_next_hop_rtt_seconds", "The latest round trip to the next hop.", NEXT_HOP,
	  "latestRtt", MILLI },
	{ "latency_next_hop_jitter_seconds", "The jitter to the next hop.", NEXT_HOP, "jitter",
	  MILLI },
	{ "latency_next_hop_loss_ratio", "The part of probes to the next hop that was lost.",
	  NEXT_HOP, "loss", PERCENT },

	{ "disjoint_problem", "Whether something keeps disjoint paths from working.",
	  "state/disjoint", "problem", 0, READ_PRESENT },
	{ "disjoint_neighbours", "Routers next to this one.", "state/disjoint", "neighbours", 0,
	  READ_LENGTH },
	{ "disjoint_paths", "Disjoint paths to the peer.", PAIR, "paths", 0, READ_LENGTH },
	{ "disjoint_path_up", "Whether the path works.", PAIR "/paths path=#", "state", 0, READ_IS,
	  "up" },
	{ "disjoint_path_delay_seconds", "The path's delay.", PAIR "/paths path=#", "delay",
	  MILLI },
	{ "disjoint_forged_messages_total", "Messages with a wrong key.", "state/disjoint/messages",
	  "forged" },

	{ "shard_problem", "Whether something keeps the shared table from working.", "state/shard",
	  "problem", 0, READ_PRESENT },
	{ "shard_leading", "Whether this router is the manager.", "state/shard", "leading" },
	{ "shard_blocks", "Blocks in the map.", "state/shard", "blocks", 0, READ_LENGTH },
	{ "shard_moving_blocks", "Blocks on their way to another router.", "state/shard",
	  "moving" },
	{ "shard_router_silent", "Whether the router should be heard from, and is not.", SHARD,
	  "state", 0, READ_IS, "silent" },
	{ "shard_router_routes", "Routes that the router holds.", SHARD, "routes" },
	{ "shard_router_fast_entries", "Entries in the router's fast table.", SHARD,
	  "fastEntries" },
	{ "shard_router_fast_budget_entries", "The room in the router's fast table.", SHARD,
	  "fastBudget" },
	{ "shard_router_packets_per_second", "The router's load.", SHARD, "load" },
	{ "shard_refused_messages_total", "Messages that were refused.", "state/shard",
	  "refusedMessages" },
	{},
};
