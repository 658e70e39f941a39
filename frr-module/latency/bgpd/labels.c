// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Labels come from bgpd's pool, which has them from zebra's label manager. Until a prefix has one,
 * it is advertised with implicit null. The LSPs are of bgpd's type, so zebra removes them with it.
 */

#include "latency/bgpd/latency.h"

#include "bgpd/bgp_advertise.h"
#include "bgpd/bgp_label.h"
#include "bgpd/bgp_labelpool.h"

#define LP_TYPE_BRAID 0x100

DEFINE_MTYPE_STATIC(BRAID, LSP, "Braid latency label");

PREDECL_HASH(lsps);

struct lsp {
	struct lsps_item item;
	uintptr_t serial; /* its name in the pool, which may call back after it has gone */
	struct prefix prefix;
	mpls_label_t label;
	bool advertised;
	struct export_hop way;
};

static int compare_lsps(const struct lsp *a, const struct lsp *b)
{
	return numcmp(a->serial, b->serial);
}

static uint32_t hash_lsp(const struct lsp *lsp)
{
	return lsp->serial * 2654435761U;
}

DECLARE_HASH(lsps, struct lsp, item, compare_lsps, hash_lsp);

static struct lsps_head table = INIT_HASH(table);

static void tell_zebra(const struct lsp *lsp)
{
	static struct zapi_labels labels; /* too big for the stack */
	struct export_hop way = lsp->way;

	if (!bgpd_zebra_is_connected())
		return;
	if (!way.label_count)
		way.labels[way.label_count++] = MPLS_LABEL_IMPLICIT_NULL;
	labels.type = ZEBRA_LSP_BGP;
	labels.local_label = lsp->label;
	labels.nexthop_num = lsp->advertised;
	export_fill_nexthop(&labels.nexthops[0], &way);
	zebra_send_mpls_labels(
		bgpd_zebra, lsp->advertised ? ZEBRA_MPLS_LABELS_REPLACE : ZEBRA_MPLS_LABELS_DELETE,
		&labels);
}

/* bgpd takes an announcement that differs only in our label for a duplicate, unless told. */
static void tell_bgpd(const struct lsp *lsp)
{
	afi_t afi = family2afi(lsp->prefix.family);
	struct bgp *bgp = latency_bgp();
	struct bgp_dest *dest =
		bgp ? bgp_node_lookup(bgp->rib[afi][SAFI_PERFORMANCE], &lsp->prefix) : NULL;
	struct bgp_adj_out *sent;

	if (!dest)
		return;
	dest->local_label = MPLS_INVALID_LABEL;
	if (lsp->advertised) {
		dest->local_label = mpls_lse_encode(lsp->label, 0, 0, 1);
		bgp_set_valid_label(&dest->local_label);
	}
	RB_FOREACH(sent, bgp_adj_out_rb, &dest->adj_out)
	sent->attr_hash = 0;
	bgp_dest_unlock_node(dest);
}

static void advertise(struct lsp *lsp, bool wanted)
{
	wanted = wanted && lsp->label < latency_label_limit;
	if (lsp->advertised == wanted)
		return;
	lsp->advertised = wanted;
	tell_zebra(lsp);
	tell_bgpd(lsp);
}

static int on_label(mpls_label_t label, void *serial, bool allocated)
{
	struct lsp *lsp = lsps_find(&table, &(struct lsp){ .serial = (uintptr_t)serial });

	if (!lsp) {
		bgp_lp_release(LP_TYPE_BRAID, serial, label);
		return 0;
	}
	advertise(lsp, false);
	lsp->label = allocated ? label : MPLS_LABEL_NONE;
	advertise(lsp, allocated);
	announce_again(&lsp->prefix, SAFI_PERFORMANCE);
	return 0;
}

static struct lsp *lsp_new(const struct prefix *prefix)
{
	static uintptr_t serial = 1;
	struct lsp *lsp = XCALLOC(MTYPE_LSP, sizeof(*lsp));

	/* The pool's other names are pointers, which are even. */
	lsp->serial = serial += 2;
	lsp->prefix = *prefix;
	lsp->label = MPLS_LABEL_NONE;
	lsps_add(&table, lsp);
	bgp_lp_get(LP_TYPE_BRAID, (void *)lsp->serial, VRF_DEFAULT, on_label);
	return lsp;
}

static void lsp_free(struct lsp *lsp)
{
	advertise(lsp, false);
	if (lsp->label != MPLS_LABEL_NONE)
		bgp_lp_release(LP_TYPE_BRAID, (void *)lsp->serial, lsp->label);
	lsps_del(&table, lsp);
	XFREE(MTYPE_LSP, lsp);
}

void lsp_set(struct lsp **slot, const struct prefix *prefix, const struct export_hop *way)
{
	struct lsp *lsp = *slot;

	if (!way) {
		if (lsp)
			lsp_free(lsp);
		*slot = NULL;
		return;
	}
	lsp = *slot = lsp ?: lsp_new(prefix);
	if (!export_hops_same(&lsp->way, way, 1)) {
		lsp->way = *way;
		if (lsp->advertised)
			tell_zebra(lsp);
	}
	advertise(lsp, true);
}

static int on_zebra_connected(void)
{
	struct lsp *lsp;

	frr_each (lsps, &table, lsp)
		if (lsp->advertised)
			tell_zebra(lsp);
	return 0;
}

void labels_start(void)
{
	hook_register(bgpd_zebra_connected, on_zebra_connected);
}

void labels_finish(void)
{
	struct lsp *lsp;

	while ((lsp = lsps_pop(&table)))
		XFREE(MTYPE_LSP, lsp);
	lsps_fini(&table);
}
