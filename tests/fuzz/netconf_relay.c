// SPDX-License-Identifier: GPL-2.0-or-later
/* Any three configurations give a script or a refusal, and no command has a second line. */

#include "fuzz.h"
#include "netconf_words.h"

#include "netconf/logic/relay_script.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
	static const char *const words[] = {
		"\nip prefix-list L",  " seq 5 permit any",
		"\nroute-map M",       " permit 10",
		"\nno route-map M",    "\n set tag 1",
		"\nkey chain K",       "\n key 1",
		"\n  key-string s",    "\nexit",
		"\nrouter bgp 1 view", "\n  neighbor N prefix-list L in",
	};
	struct relay_command *script = NULL, *command;
	struct faults faults = {};
	char *texts[3];
	bool good;

	for (size_t i = 0; i < array_size(texts); i++) {
		texts[i] = darr_strdup("");
		add_words(&texts[i], bytes + i * (size / 3), size / 3, words, array_size(words));
	}
	good = relay_script(&(struct relay_change){ texts[0], texts[1], size % 3 == 1 }, "bgpd",
			    ~0U, texts[2], &script, &faults);
	assert(good != faults_any(&faults) && (good || !script));
	darr_foreach_p (script, command)
		assert(!strchr(command->text, '\n'));

	relay_script_free(&script);
	faults_clear(&faults);
	for (size_t i = 0; i < array_size(texts); i++)
		darr_free(texts[i]);
	return 0;
}
