// SPDX-License-Identifier: GPL-2.0-or-later
#include "forward/persist.h"

#include "common/store.h"
#include "forward/plan/pin.h"
#include "forward/state.pb-c.h"

#define FIRST_LABEL_MAX (8 * LABELS_SIZE - PIN_BITS)

static struct store store = { "braidd-forward.state", &braid__forward_state__descriptor };

void forward_state_load(struct layout *layout, struct sysctl **sysctls)
{
	Braid__ForwardState *state = (Braid__ForwardState *)store_load(&store);

	if (!state)
		return;
	strlcpy(layout->nft_table, state->nft_table, sizeof(layout->nft_table));
	layout->mark_shift = MIN(state->mark_shift, 24U);
	layout->first_table = state->first_table;
	layout->first_label = state->label_end
				      ? MIN(state->label_end - PIN_BITS, (uint32_t)FIRST_LABEL_MAX)
				      : FIRST_LABEL_MAX;
	for (size_t i = 0; i < state->n_sysctls; i++) {
		struct sysctl *entry = darr_appendz(*sysctls);

		strlcpy(entry->path, state->sysctls[i]->path, sizeof(entry->path));
		strlcpy(entry->original, state->sysctls[i]->original, sizeof(entry->original));
	}
	braid__forward_state__free_unpacked(state, NULL);
}

void forward_state_save(struct layout *layout, struct sysctl *sysctls)
{
	Braid__ForwardState state = BRAID__FORWARD_STATE__INIT;
	Braid__Sysctl entries[darr_len(sysctls) + 1], *pointers[darr_len(sysctls) + 1];

	if (!layout->nft_table[0]) {
		store_remove(&store);
		return;
	}
	state.nft_table = layout->nft_table;
	state.mark_shift = layout->mark_shift;
	state.first_table = layout->first_table;
	state.label_end = layout->first_label + PIN_BITS;
	state.sysctls = pointers;
	for (; state.n_sysctls < darr_len(sysctls); state.n_sysctls++) {
		Braid__Sysctl *entry = pointers[state.n_sysctls] = &entries[state.n_sysctls];

		braid__sysctl__init(entry);
		entry->path = sysctls[state.n_sysctls].path;
		entry->original = sysctls[state.n_sysctls].original;
	}
	store_save(&store, &state.base);
}

void forward_state_close(void)
{
	store_close(&store);
}
