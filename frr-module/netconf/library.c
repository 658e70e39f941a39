// SPDX-License-Identifier: GPL-2.0-or-later
#include "netconf/server.h"

#include "lib/config_paths.h"
#include "lib/jhash.h"

#include "common/model.h"
#include "netconf/logic/filter.h"

#define LIBRARY	   "/ietf-yang-library:yang-library"
#define MONITORING "/ietf-netconf-monitoring:netconf-state"
#define STREAM	   "/nc-notifications:netconf/streams/stream[name='NETCONF']"

#define LIBRARY_CAPABILITY "urn:ietf:params:netconf:capability:yang-library:"

static const char *const own_modules[] = { "ietf-netconf", "ietf-netconf-monitoring",
					   "notifications", "nc-notifications",
					   "ietf-yang-library" };

/* This number changes with the modules, their revisions and their features. */
static uint32_t content_id;

static void load(const char *name, const char *revision, const char **features)
{
	if (!ly_ctx_load_module(server.context, name, revision, features))
		fatal("cannot load the model %s (after an upgrade, restart FRR): %s", name,
		      ly_err_first(server.context) ? ly_err_first(server.context)->msg : "");
}

static char *print_content_id(void *unused)
{
	char text[16];

	snprintf(text, sizeof(text), "%u", content_id);
	return message_text(text);
}

void library_load(const Braid__NetconfReply *hello)
{
	static const char *features[] = { "writable-running",
					  "candidate",
					  "confirmed-commit",
					  "rollback-on-error",
					  "validate",
					  "startup",
					  "xpath",
					  NULL };

	ly_log_options(LY_LOSTORE);
	if (ly_ctx_new(NETCONF_DATADIR ":" YANG_MODELS_PATH,
		       LY_CTX_DISABLE_SEARCHDIR_CWD | LY_CTX_EXPLICIT_COMPILE, &server.context))
		fatal("cannot read the models in " NETCONF_DATADIR " and " YANG_MODELS_PATH);
	for (size_t i = 0; i < array_size(own_modules); i++)
		load(own_modules[i], NULL, i ? NULL : features);

	for (size_t i = 0; i < hello->n_modules; i++) {
		const Braid__NetconfModule *module = hello->modules[i];
		const struct lys_module *known;
		uint8_t *packed = message_pack(module);
		const char **enabled = NULL;

		content_id = jhash(packed, darr_len(packed), content_id);
		for (size_t k = 0; k <= module->n_features; k++)
			darr_push(enabled, k < module->n_features ? module->features[k] : NULL);
		known = ly_ctx_get_module_implemented(server.context, module->name);
		if (!known || !library_owns(known))
			load(module->name, *module->revision ? module->revision : NULL, enabled);
		darr_free(enabled);
		darr_free(packed);
	}
	if (ly_ctx_compile(server.context))
		fatal("cannot compile the models: %s", ly_last_logmsg());
}

bool library_owns(const struct lys_module *module)
{
	for (size_t i = 0; i < array_size(own_modules); i++)
		if (!strcmp(module->name, own_modules[i]))
			return true;
	return false;
}

/*
 * libnetconf2 announces version 1.1 of this capability, which RFC 8526 gives to servers that have
 * get-data and an operational datastore. This server has neither, so RFC 7950 asks for version 1.0
 * of it. That is where clients such as yangcli look for the modules in YANG 1.1.
 */
static void announce_library(char **capability)
{
	const struct lys_module *library =
		ly_ctx_get_module_implemented(server.context, "ietf-yang-library");

	free(*capability);
	if (asprintf(capability, LIBRARY_CAPABILITY "1.0?revision=%s&module-set-id=%u",
		     library->revision, content_id) < 0)
		memory_oom(0, "a capability");
}

char **library_capabilities(void)
{
	char **capabilities;

	nc_server_set_content_id_clb(print_content_id, NULL, NULL);
	capabilities = nc_server_get_cpblts_version(server.context, LYS_VERSION_1_0);
	if (!capabilities)
		fatal("cannot list the capabilities");
	for (char **capability = capabilities; *capability; capability++)
		if (!strncmp(*capability, LIBRARY_CAPABILITY, strlen(LIBRARY_CAPABILITY)))
			announce_library(capability);
	return capabilities;
}

void library_free_capabilities(char **capabilities)
{
	for (char **capability = capabilities; *capability; capability++)
		free(*capability);
	free(capabilities);
}

/* Returns NULL if there is no such model, or if it is built into libyang. */
static const char *file_of(const char *name, const char *revision)
{
	const struct lys_module *module =
		revision ? ly_ctx_get_module(server.context, name, revision)
			 : ly_ctx_get_module_latest(server.context, name);
	const struct lysp_submodule *part;

	if (module)
		return module->filepath;
	part = revision ? ly_ctx_get_submodule(server.context, name, revision)
			: ly_ctx_get_submodule_latest(server.context, name);
	return part ? part->filepath : NULL;
}

/* libyang would print a range before its fraction-digits, and yangcli cannot read that. */
bool library_get_schema(struct call *call)
{
	const char *format = model_text(call->input, "format");
	const char *path =
		file_of(model_text(call->input, "identifier"), model_text(call->input, "version"));
	bool is_yang = !format || !strcmp(format, "ietf-netconf-monitoring:yang");
	FILE *file = path && is_yang ? fopen(path, "re") : NULL;
	char *text = NULL;
	size_t size = 0;

	if (!file)
		return false;
	if (getdelim(&text, &size, '\0', file) > 0 &&
	    (lyd_dup_single(call->input, NULL, 0, &call->output) ||
	     lyd_new_any(call->output, NULL, "data", text, LYD_ANYDATA_STRING, LYD_NEW_VAL_OUTPUT,
			 NULL)))
		memory_oom(0, "a reply");
	free(text);
	fclose(file);
	return call->output != NULL;
}

PRINTFRR(3, 4)
static void add(struct lyd_node **tree, const char *value, const char *format, ...)
{
	struct lyd_node *made = NULL;
	va_list arguments;
	char *path;

	va_start(arguments, format);
	path = darr_vsprintf(format, arguments);
	va_end(arguments);
	lyd_new_path(*tree, server.context, path, value, 0, &made);
	*tree = lyd_first_sibling(*tree ?: made);
	darr_free(path);
}

static void add_library(struct lyd_node **tree)
{
	struct lyd_node *library = NULL;
	struct ly_set *files = NULL;

	if (ly_ctx_get_yanglib_data(server.context, &library, "%u", content_id))
		return;
	/* These are paths on the router, of no use to a client. */
	lyd_find_xpath(library, LIBRARY "//location | /ietf-yang-library:modules-state//schema",
		       &files);
	for (uint32_t i = 0; files && i < files->count; i++)
		lyd_free_tree(files->dnodes[i]);
	ly_set_free(files, NULL);
	lyd_merge_siblings(tree, library, LYD_MERGE_DESTRUCT);
	for (Braid__NetconfStore store = 0; store < STORES; store++)
		add(tree, "complete", LIBRARY "/datastore[name='ietf-datastores:%s']/schema",
		    store_name(store));
}

static void add_schema(struct lyd_node **tree, const char *name, const char *revision,
		       const char *namespace)
{
	char *entry = darr_sprintf(MONITORING "/schemas/schema[identifier='%s'][version='%s']"
					      "[format='ietf-netconf-monitoring:yang']",
				   name, revision ?: "");

	add(tree, namespace, "%s/namespace", entry);
	add(tree, "NETCONF", "%s/location", entry);
	darr_free(entry);
}

static void add_schemas(struct lyd_node **tree)
{
	char **capabilities = library_capabilities();
	const struct lys_module *module;
	uint32_t next = 0;

	for (char **capability = capabilities; *capability; capability++)
		add(tree, *capability, MONITORING "/capabilities/capability");
	library_free_capabilities(capabilities);

	while ((module = ly_ctx_get_module_iter(server.context, &next))) {
		const struct lysp_include *includes = module->parsed->includes;

		add_schema(tree, module->name, module->revision, module->ns);
		for (LY_ARRAY_COUNT_TYPE i = 0; i < LY_ARRAY_COUNT(includes); i++) {
			const struct lysp_submodule *part = includes[i].submodule;

			add_schema(tree, part->name, part->revs ? part->revs[0].date : NULL,
				   module->ns);
		}
	}
}

static void add_time(struct lyd_node **tree, time_t when, const char *entry, const char *leaf)
{
	char *text = NULL;

	if (!ly_time_time2str(when, NULL, &text))
		add(tree, text, "%s/%s", entry, leaf);
	free(text);
}

static void add_sessions(struct lyd_node **tree, struct faults *faults)
{
	Braid__NetconfReply *status = link_ask(A_REQUEST(STATUS), faults);
	char entry[160], holder[16];

	for (Braid__NetconfStore store = 0; store < STORES; store++)
		add(tree, NULL, MONITORING "/datastores/datastore[name='%s']", store_name(store));
	for (size_t i = 0; status && i < status->n_locks; i++) {
		snprintf(entry, sizeof(entry),
			 MONITORING "/datastores/datastore[name='%s']/locks/global-lock",
			 store_name(status->locks[i]->store));
		snprintf(holder, sizeof(holder), "%u", status->locks[i]->holder);
		add(tree, holder, "%s/locked-by-session", entry);
		add_time(tree, status->locks[i]->since, entry, "locked-time");
	}
	for (size_t i = 0; status && i < status->n_sessions; i++) {
		const Braid__NetconfSession *session = status->sessions[i];

		snprintf(entry, sizeof(entry), MONITORING "/sessions/session[session-id='%u']",
			 session->id);
		add(tree, "ietf-netconf-monitoring:netconf-ssh", "%s/transport", entry);
		add(tree, session->user, "%s/username", entry);
		if (*session->host)
			add(tree, session->host, "%s/source-host", entry);
		add_time(tree, session->since, entry, "login-time");
	}
	message_free(status);
}

static bool is_wanted(const struct call *call, const char *path)
{
	return filter_concerns(call->content, lys_find_path(server.context, NULL, path, false));
}

void library_add_state(struct call *call, struct lyd_node **tree)
{
	if (is_wanted(call, LIBRARY) || is_wanted(call, "/ietf-yang-library:modules-state"))
		add_library(tree);
	if (is_wanted(call, MONITORING)) {
		add_schemas(tree);
		add_sessions(tree, &call->faults);
	}
	add(tree, "The notifications of all daemons", STREAM "/description");
	add(tree, "false", STREAM "/replaySupport");
}
