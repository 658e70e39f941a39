// SPDX-License-Identifier: GPL-2.0-or-later
#include "line_model.h"

#include "unit.h"

#include "gateway/logic/pace.h"

enum packet { PING, QUERY, TCP, UDP };
enum reply { NO_REPLY, RESET, FROM_NEAR, FROM_AFAR };

static bool in_gap(const struct office *office, const struct line *line)
{
	return line->gap && office->now % line->gap_every < line->gap;
}

/* What comes back for one packet. */
static enum reply reply_to(const struct office *office, const struct line *line, enum packet packet)
{
	if (in_gap(office, line) || chance(line->loss))
		return NO_REPLY;
	switch (line->fault) {
	case FAULT_CUT:
	case FAULT_UPSTREAM:
	case FAULT_DOWNSTREAM:
	case FAULT_QUORUM:
		return NO_REPLY;
	case FAULT_UPSTREAM_BEYOND:
	case FAULT_TRANSIT:
		return packet == QUERY ? FROM_NEAR : NO_REPLY;
	case FAULT_RESETS:
		return packet == QUERY ? FROM_NEAR : packet == TCP ? RESET : NO_REPLY;
	case FAULT_PORTAL:
		return packet == QUERY || packet == TCP ? FROM_NEAR : NO_REPLY;
	case FAULT_TCP:
	case FAULT_PING_FILTERED:
	case FAULT_DNS:
		if (packet == (line->fault == FAULT_TCP	  ? TCP
			       : line->fault == FAULT_DNS ? QUERY
							  : PING))
			return NO_REPLY;
		break;
	case FAULT_NONE:
		break;
	}
	return packet == QUERY ? FROM_NEAR : FROM_AFAR;
}

static void launch(struct office *office, struct line *line, enum group_id id, unsigned int index)
{
	const struct group *group = &line->health.groups[id];
	enum probe_kind kind = group->checks[index].kind;
	enum reply reply = reply_to(office, line,
				    kind == PROBE_ECHO	? PING
				    : kind == PROBE_DNS ? QUERY
							: TCP);
	struct flight flight = { { id, index, office->now } };
	usec_t rtt = MAX(line->rtt + random_between(0, line->jitter), MSEC);

	if (id == GROUP_TARGETS && line->fault == FAULT_QUORUM && !index)
		reply = FROM_AFAR;
	if (id == GROUP_TARGETS && office->targets_silent)
		reply = NO_REPLY;
	if (id == GROUP_ECHO) {
		reply = FROM_NEAR;
		rtt = MSEC;
	}
	flight.result.rtt = kind == PROBE_HTTP ? 2 * rtt : rtt;
	flight.result.answered = reply >= FROM_NEAR;
	if (kind == PROBE_HTTP && reply == FROM_NEAR)
		flight.result = (struct health_result){ id,
							index,
							office->now,
							.rtt = rtt,
							.fault = PROBE_MISLED,
							.error = "HTTP status 302" };
	flight.ends = office->now + (reply ? flight.result.rtt : group_probe_lifetime(group));

	if ((office->no_descriptors && kind != PROBE_ECHO) ||
	    (office->table_full_since && chance(0.95)))
		flight = (struct flight){ { id, index, office->now, .fault = PROBE_UNSENT },
					  office->now };
	if (office->table_full_since && flight.result.fault == PROBE_UNSENT && chance(0.5))
		flight = (struct flight){ { id, index, office->now }, office->now + 3 * SEC };
	darr_push(line->flights, flight);
	line->probes[id]++;
}

static struct traffic_counts *arriving(const struct office *office, struct line *line, usec_t delay)
{
	return &line->arriving[(office->now + delay) / TICK % array_size(line->arriving)];
}

static void send_packet(struct office *office, struct line *line, enum packet packet, bool is_new,
			bool answerable)
{
	struct traffic_counts *back =
		arriving(office, line, line->rtt + random_between(0, line->jitter));
	enum reply reply = answerable ? reply_to(office, line, packet) : NO_REPLY;
	bool one_way = line->fault == FAULT_UPSTREAM || line->fault == FAULT_UPSTREAM_BEYOND;

	if (is_new && office->table_full_since)
		return;
	line->counts.sent++;
	line->counts.sent_bytes += office->users.packet_size ?: 100;
	line->counts.opened += is_new && packet != QUERY;
	if (one_way && packet == UDP && !is_new && answerable)
		reply = FROM_AFAR;
	if (reply <= RESET || (reply == FROM_NEAR && !is_new))
		return;
	back->received_bytes += 100;
	if (reply == FROM_NEAR) {
		back->near_replies++;
		back->near_answers += packet != QUERY;
	} else if (packet == TCP) {
		back->tcp_replies++;
		back->tcp_answers += is_new;
	} else {
		back->other_replies++;
		back->other_answers += is_new;
	}
}

static struct line *line_for_new_flows(struct office *office)
{
	for (struct line *line = office->lines; line < office->lines + office->count; line++)
		if (!line_is_avoided(&line->health))
			return line;
	return office->lines;
}

static void send_some(struct office *office, struct line *line, double rate, enum packet packet,
		      bool is_new, bool answerable)
{
	double expected = rate * TICK / SEC;

	for (int count = (int)expected + (rate && chance(expected - (int)expected)); count > 0;
	     count--)
		send_packet(office, line, packet, is_new, answerable);
}

static void send_traffic(struct office *office)
{
	const struct users *users = &office->users;
	struct line *fresh = line_for_new_flows(office), *old = office->lines;

	send_some(office, fresh, users->tcp_flows, TCP, true, true);
	send_some(office, fresh, users->udp_flows, UDP, true, true);
	send_some(office, fresh, users->queries, QUERY, true, true);
	send_some(office, fresh, users->dead_flows, UDP, true, false);
	send_some(office, old, users->call_packets, UDP, false, true);
	send_some(office, old, users->download_packets, TCP, false, true);
	send_some(office, old, users->one_way_packets, UDP, false, false);

	for (struct line *line = office->lines; line < office->lines + office->count; line++) {
		struct traffic_counts *due = arriving(office, line, 0);

		if (line->fault != FAULT_CUT && line->fault != FAULT_DOWNSTREAM)
			traffic_counts_add(&line->counts, due, 1);
		*due = (struct traffic_counts){};
	}
}

static void poll_line(struct office *office, struct line *line)
{
	const struct health *others[LINES_MAX];
	struct peers peers = { others };
	struct health *health = &line->health;
	enum health_state before = health->state;
	bool was_suspect = health->suspect, stranded = true;
	struct health_actions actions;

	for (struct line *other = office->lines; other < office->lines + office->count; other++) {
		stranded &= !other->health.working;
		if (other != line)
			others[peers.count++] = &other->health;
	}
	if (stranded)
		health->stranded_at = office->now;
	health->table_full_since = office->table_full_since;
	actions = health_poll(health, &peers, office->now, office->now);
	line->due = health_next(health);
	line->entered[health->state] += health->state != before;
	line->suspicions += health->suspect && !was_suspect;

	for (enum group_id id = 0; id < GROUPS; id++)
		for (unsigned int index = 0; actions.probes[id] >> index; index++)
			if (actions.probes[id] >> index & 1)
				launch(office, line, id, index);
	for (struct line *other = office->lines; other < office->lines + office->count; other++) {
		if (other != line && actions.consult) {
			health_ask_now(&other->health);
			other->due = 0;
		}
	}
}

static void run_daemon(struct office *office, struct line *line)
{
	struct health *health = &line->health;
	bool needs_poll = office->now >= line->due;

	for (unsigned int i = 0; i < darr_len(line->flights);) {
		if (line->flights[i].ends > office->now) {
			i++;
			continue;
		}
		health_result(health, &line->flights[i].result, office->now);
		darr_remove(line->flights, i);
		needs_poll = true;
	}
	if (office->now - health->evidence.sampled >= pace_sample_interval(health, office->now)) {
		needs_poll |= health_traffic(health, &line->counts, office->now);
		line->counts = (struct traffic_counts){};
	}
	if (needs_poll)
		poll_line(office, line);
}

usec_t office_run_until(struct office *office, bool (*condition)(const struct health *health),
			usec_t limit)
{
	usec_t began = office->now;

	while (office->now - began < limit && !(condition && condition(&office->lines->health))) {
		bool awake = (office->now += TICK) >= office->asleep_until;

		send_traffic(office);
		for (struct line *line = office->lines; line < office->lines + office->count;
		     line++) {
			if (awake)
				run_daemon(office, line);
			line->time_up += line_is_avoided(&line->health) ? 0 : TICK;
		}
		if (awake && office->starved && chance(0.5))
			office->asleep_until =
				office->now + random_between(100 * MSEC, 1500 * MSEC);
	}
	return office->now - began;
}

void office_run(struct office *office, usec_t time)
{
	office_run_until(office, NULL, time);
}

static void add_targets(struct probe_target **targets, enum probe_kind kind, unsigned int count,
			unsigned int network)
{
	for (unsigned int i = 0; i < count; i++)
		*darr_append(*targets) = (struct probe_target){
			kind, address_from_bytes(IPV4, (uint8_t[]){ 10, network, 0, i })
		};
}

/* The lines share their targets, and each has its own DNS servers. */
struct office *office_new(unsigned int count, struct health_config config, struct checks checks,
			  usec_t rtt)
{
	struct office *office = calloc(1, sizeof(*office));

	office->count = count;
	office->now = HOUR;
	for (unsigned int i = 0; i < count; i++) {
		struct probe_target *targets[GROUPS] = {};
		struct line *line = &office->lines[i];

		add_targets(&targets[GROUP_TARGETS], PROBE_ECHO, checks.pings, 0);
		add_targets(&targets[GROUP_TARGETS], PROBE_TCP, checks.tcp, 0);
		add_targets(&targets[GROUP_TARGETS], PROBE_HTTP, checks.http, 0);
		add_targets(&targets[GROUP_DNS], PROBE_DNS, checks.dns, 1 + i);
		add_targets(&targets[GROUP_ECHO], PROBE_ECHO, 1, 11 + i);
		line->rtt = rtt;
		line->health.config = config;
		health_set_checks(&line->health, targets, checks.quorum, false, office->now);
		health_set_usable(&line->health, true, office->now);
		for (enum group_id id = 0; id < GROUPS; id++)
			darr_free(targets[id]);
	}
	return office;
}

struct office *office_at_work(unsigned int count, struct health_config config, struct checks checks,
			      usec_t rtt)
{
	struct office *office = office_new(count, config, checks, rtt);

	office_run(office, 15 * SEC + random_between(0, SEC));
	for (unsigned int i = 0; i < count; i++)
		ck_assert_int_eq(office->lines[i].health.state, HEALTH_UP);
	return office;
}

void office_free(struct office *office)
{
	for (unsigned int i = 0; i < office->count; i++)
		darr_free(office->lines[i].flights);
	free(office);
}

bool line_is_up(const struct health *health)
{
	return health->state == HEALTH_UP;
}

bool line_is_down(const struct health *health)
{
	return health->state == HEALTH_DOWN;
}

bool line_is_avoided(const struct health *health)
{
	return health->state != HEALTH_UP || health->suspect;
}
