// SPDX-License-Identifier: GPL-2.0-or-later
#include <fcntl.h>
#include <inttypes.h>
#include <unistd.h>
#include <uuid/uuid.h>

#include "daemon/command.h"
#include "daemon/session.h"
#include "proto/text.h"
#include "service/json_line.h"

#define bad(cmd, ...) deny(&(cmd)->refusal, "bad-request", __VA_ARGS__)

static bool was_asked(const struct command *cmd, const void *member)
{
	for (size_t i = 0; i < cmd->asked_count; i++)
		if (cmd->asked[i] == member)
			return true;
	return false;
}

static json_t *ask(struct command *cmd, const char *name)
{
	void *member = json_object_iter_at(cmd->request, name);

	if (member && !was_asked(cmd, member) && cmd->asked_count < ASKED_MAX)
		cmd->asked[cmd->asked_count++] = member;
	return json_object_iter_value(member);
}

void args_enter(struct command *inner, json_t *object)
{
	*inner = (struct command){ .request = object, .descriptor = -1 };
	if (!json_is_object(object))
		bad(inner, "expected a JSON object");
}

bool args_leave(struct command *inner, struct command *cmd)
{
	if (!args_done(inner) && !cmd->refusal.code)
		cmd->refusal = inner->refusal;
	return !cmd->refusal.code;
}

void command_run(struct control *control, struct span line)
{
	const struct command_type *type = command_types;
	struct command *cmd = xmalloc(sizeof(*cmd));
	json_error_t error;
	const char *name;

	args_enter(cmd, json_line_read(line, JSON_REJECT_DUPLICATES, &error));
	cmd->control = control;
	/* The library's text quotes the input, which may hold a key. */
	if (!cmd->request)
		snprintf(
			cmd->refusal.text, sizeof(cmd->refusal.text),
			"not JSON in UTF-8, or a member is repeated, near octet %d",
			error.position);
	ask(cmd, "id");
	arg_require(cmd, "command");
	name = arg_text(cmd, "command");
	while (name && type->name && strcmp(type->name, name))
		type++;
	if (name && !type->name)
		deny(&cmd->refusal, "unknown-command",
		     "there is no command \"%.64s\"", name);
	else if (name && !(type->roles & config->roles))
		deny(&cmd->refusal, "wrong-role",
		     "\"%s\" is not for a daemon of this role", name);
	cmd->type = type;
	if (cmd->refusal.code)
		command_reply(cmd, NULL);
	else
		type->run(cmd);
}

void command_repeat(struct command *cmd)
{
	cmd->type->run(cmd);
}

struct command *command_new(struct requester *requester, json_t *request,
			    int descriptor)
{
	struct command *cmd = xmalloc(sizeof(*cmd));

	args_enter(cmd, request);
	cmd->requester = requester;
	if (descriptor < 0)
		return cmd;
	cmd->descriptor = fcntl(descriptor, F_DUPFD_CLOEXEC, 0);
	if (cmd->descriptor < 0)
		deny(&cmd->refusal, "limit", "cannot keep the file open: %m");
	return cmd;
}

static void send_reply(struct command *cmd, json_t *result)
{
	const struct refusal *r = &cmd->refusal;
	json_t *why = r->code ? json_pack("{ss}", "error", r->code) : NULL;

	if (why)
		json_put_text(why, "reason", span_of(r->text));
	if (why && r->status)
		json_object_set_new(why, "status", json_integer(r->status));
	if (why && r->warning)
		json_object_set_new(why, "warning", json_integer(r->warning));
	control_reply(cmd->control, json_object_get(cmd->request, "id"), !why,
		      why ? why : result);
	control_release(cmd->control);
	json_decref(why);
}

void command_reply(struct command *cmd, json_t *result)
{
	if (cmd->requester)
		cmd->requester->done(cmd->requester, &cmd->refusal, result);
	else
		send_reply(cmd, result);
	if (cmd->descriptor >= 0)
		close(cmd->descriptor);
	json_decref(result);
	json_decref(cmd->request);
	free(cmd);
}

json_t *arg_json(struct command *cmd, const char *name, json_type type)
{
	static const char *const kinds[] = {
		[JSON_OBJECT] = "an object", [JSON_ARRAY] = "an array",
		[JSON_STRING] = "a string",  [JSON_INTEGER] = "an integer",
		[JSON_REAL] = "a number",    [JSON_TRUE] = "true or false",
	};
	json_t *value = ask(cmd, name);

	if (!value || json_is_null(value))
		return NULL;
	if (json_typeof(value) == type ||
	    (type == JSON_TRUE && json_is_false(value)) ||
	    (type == JSON_REAL && json_is_integer(value)))
		return value;
	bad(cmd, "\"%s\" must be %s", name, kinds[type]);
	return NULL;
}

const char *arg_text(struct command *cmd, const char *name)
{
	return json_string_value(arg_json(cmd, name, JSON_STRING));
}

const char *arg_uri(struct command *cmd, const char *name)
{
	const char *text = arg_text(cmd, name);

	if (!text || text_is_uri(span_of(text)))
		return text;
	bad(cmd,
	    "\"%s\" must be a URI of at most 255 octets, such as sip:a@example.org",
	    name);
	return NULL;
}

bool arg_bool(struct command *cmd, const char *name, bool otherwise)
{
	json_t *value = arg_json(cmd, name, JSON_TRUE);

	return value ? json_is_true(value) : otherwise;
}

int64_t arg_number(struct command *cmd, const char *name, int64_t max,
		   int64_t otherwise)
{
	json_t *value = arg_json(cmd, name, JSON_INTEGER);
	int64_t number = json_integer_value(value);

	if (number >= 0 && number <= max)
		return value ? number : otherwise;
	bad(cmd, "\"%s\" must be from 0 to %" PRId64, name, max);
	return otherwise;
}

int arg_choice(struct command *cmd, const char *name,
	       const char *const *choices, int otherwise)
{
	const char *text = arg_text(cmd, name);
	struct buf list = {};

	for (int i = 0; text && choices[i]; i++)
		if (!strcmp(text, choices[i]))
			return i;
	for (int i = 0; text && choices[i]; i++)
		buf_printf(&list, "%s%s", i ? ", " : "", choices[i]);
	if (text)
		bad(cmd, "\"%s\" must be one of: %s", name, buf_cstr(&list));
	buf_free(&list);
	return otherwise;
}

bool arg_octets(struct command *cmd, const char *name, struct buf *out)
{
	const char *text = arg_text(cmd, name);

	return text && (base64_decode(out, span_of(text)) ||
			bad(cmd, "\"%s\" must be base64", name));
}

bool arg_uuid(struct command *cmd, const char *name, uint8_t uuid[16])
{
	const char *text = arg_text(cmd, name);

	return text && (!uuid_parse(text, uuid) ||
			bad(cmd, "\"%s\" must be a UUID", name));
}

json_t *arg_texts(struct command *cmd, const char *name, size_t max)
{
	json_t *array = arg_json(cmd, name, JSON_ARRAY);

	for (size_t i = 0; i < json_array_size(array); i++) {
		if (i >= max || !json_is_string(json_array_get(array, i))) {
			bad(cmd,
			    "\"%s\" must be an array of at most %zu strings",
			    name, max);
			return NULL;
		}
	}
	return array;
}

struct session *arg_session(struct command *cmd, const char *name)
{
	const char *id = arg_text(cmd, name);
	struct session *session = id ? session_find(id) : NULL;

	if (id && !session)
		deny(&cmd->refusal, "no-session",
		     "there is no session \"%.64s\"", id);
	return session;
}

bool arg_given(const struct command *cmd, const char *name)
{
	json_t *value = json_object_get(cmd->request, name);

	return value && !json_is_null(value);
}

void arg_require(struct command *cmd, const char *name)
{
	if (!arg_given(cmd, name))
		bad(cmd, "\"%s\" is missing", name);
}

bool args_done(struct command *cmd)
{
	for (void *at = json_object_iter(cmd->request); at;
	     at = json_object_iter_next(cmd->request, at))
		if (!was_asked(cmd, at) &&
		    !json_is_null(json_object_iter_value(at)))
			return bad(cmd,
				   "\"%.64s\" does not belong in this request",
				   json_object_iter_key(at));
	return !cmd->refusal.code;
}
