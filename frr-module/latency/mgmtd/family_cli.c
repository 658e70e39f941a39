// SPDX-License-Identifier: GPL-2.0-or-later
/* The commands of the "latency" block that add to bgpd's performance family. */

#include "modules/mgmtd/edit.h"

#include "frr-module/latency/mgmtd/family_cli_clippy.c"

DEFPY_YANG(latency_neighbor, latency_neighbor_cmd,
	   "[no] neighbor <A.B.C.D|X:X::X:X>$address <ipv4|ipv6>$family [{next-hop-self$own_hop|route-map-in RMAP_NAME$in|route-map-out RMAP_NAME$out}]",
	   NO_STR "Give a neighbor of the main BGP instance the performance family\n"
	   "Its IPv4 address\n" "Its IPv6 address\n" "For IPv4 prefixes\n" "For IPv6 prefixes\n"
	   "Announce routes with ourselves as their next hop\n"
	   "Filter what it sends\n" "A route map\n" "Filter what it is sent\n" "A route map\n")
{
	const char *leaves[][2] = { { "next-hop-self", own_hop ? "true" : NULL },
				    { "route-map-in", in },
				    { "route-map-out", out } };
	char entry[128], xpath[XPATH_MAXLEN];

	snprintf(entry, sizeof(entry), "./neighbor[address='%s'][family='%s']", address_str,
		 family);
	nb_cli_enqueue_change(vty, entry, no ? NB_OP_DESTROY : NB_OP_CREATE, NULL);
	for (size_t i = 0; !no && i < array_size(leaves); i++) {
		snprintf(xpath, sizeof(xpath), "%s/%s", entry, leaves[i][0]);
		edit_queue(vty, xpath, leaves[i][1]);
	}
	return edit_commit(vty);
}

static void show_neighbor(struct vty *vty, const struct lyd_node *node, bool defaults)
{
	const char *in = model_text(node, "route-map-in"), *out = model_text(node, "route-map-out");

	show_line(vty, node, "neighbor %s %s%s%s%s%s%s", model_text(node, "address"),
		  model_text(node, "family"),
		  model_flag(node, "next-hop-self") ? " next-hop-self" : "",
		  in ? " route-map-in " : "", in ?: "", out ? " route-map-out " : "", out ?: "");
}

DEFPY_YANG(latency_network, latency_network_cmd,
	   "[no] network <A.B.C.D/M|X:X::X:X/M>$prefix",
	   NO_STR "Originate a prefix in the performance family\n" "IPv4 prefix\n" "IPv6 prefix\n")
{
	return edit_entry(vty, no, "./network[.='%s']", prefix_str);
}

static void install(void)
{
	static const struct printer printers[] = {
		{ "/latency/neighbor", show_neighbor },
		{ "/latency/network", show_leaf },
		{},
	};

	edit_install_printers(printers);
	install_element(BRAID_LATENCY_NODE(0), &latency_neighbor_cmd);
	install_element(BRAID_LATENCY_NODE(0), &latency_network_cmd);
}

ON_HOOK(edit_install, install);
