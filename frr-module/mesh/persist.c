// SPDX-License-Identifier: GPL-2.0-or-later
/* The imported gateways are saved, so that a restarted braidd goes on forwarding through them. */

#include "mesh/mesh.h"

#include "common/store.h"

static struct store store = { "braidd-mesh.state", &braid__mesh_state__descriptor };

void mesh_save(void)
{
	Braid__MeshState state = BRAID__MESH_STATE__INIT;
	const struct imported *each;

	darr_foreach_p (mesh.imported, each)
		darr_push(state.gateways, each->message);
	state.n_gateways = darr_len(mesh.imported);
	if (state.n_gateways)
		store_save(&store, &state.base);
	else
		store_remove(&store);
	darr_free(state.gateways);
}

void mesh_restore(void)
{
	Braid__MeshState *state = (Braid__MeshState *)store_load(&store);

	for (size_t i = 0; state && i < state->n_gateways; i++)
		if (state->gateways[i]->advert && advert_is_valid(state->gateways[i]->advert))
			import_update(state->gateways[i]);
	braid__mesh_state__free_unpacked(state, NULL);
}

void mesh_persist_finish(void)
{
	store_close(&store);
}
