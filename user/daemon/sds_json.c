// SPDX-License-Identifier: GPL-2.0-or-later
#include <time.h>
#include <uuid/uuid.h>

#include "daemon/sds_json.h"
#include "proto/text.h"

#define EXTENDED_ID_MAX 255

enum {
	EXTENDED_TEXT = 1,
	EXTENDED_URI
};

const char *const sds_disposition_names[] = {
	"",	     "undelivered", "delivered", "read", "delivered-and-read",
	"prevented", NULL
};
const char *const fd_disposition_names[] = { "",	 "accepted",
					     "rejected", "completed",
					     "deferred", NULL };

static const char *const request_names[] = { "none", "delivery", "read",
					     "delivery-and-read", NULL };
/* From SDS_TEXT on. */
static const char *const content_names[] = {
	"text", "binary", "hyperlinks", "file-url", "location", "status", NULL
};

void args_application(struct command *cmd, struct sds_signal *s,
		      struct buf *store)
{
	int64_t number = arg_number(cmd, "application", UINT8_MAX, -1);
	struct span id = span_of(arg_text(cmd, "extended-application"));

	s->has_application = number >= 0;
	s->application = number;
	if (!id.p)
		return;
	if (!id.n || id.n > EXTENDED_ID_MAX || s->has_application)
		deny(&cmd->refusal, "bad-request",
		     "\"extended-application\" has 1 to 255 octets, and excludes \"application\"");
	buf_byte(store, text_is_uri(id) ? EXTENDED_URI : EXTENDED_TEXT);
	buf_span(store, id);
	s->extended_application = buf_view(store);
}

void args_signal(struct command *cmd, struct sds_signal *s, struct buf *store)
{
	*s = (struct sds_signal){ .type = SDS_SIGNALLING,
				  .time = time(NULL),
				  .sender = span_of(config->id) };
	if (!arg_uuid(cmd, "conversation", s->conversation))
		uuid_generate_random(s->conversation);
	if (!arg_uuid(cmd, "message", s->message))
		uuid_generate_random(s->message);
	s->has_reply_to = arg_uuid(cmd, "reply-to", s->reply_to);
	s->request = arg_choice(cmd, "report", request_names, 0);
	args_application(cmd, s, store);
}

static void take_content(struct command *item, int type, struct buf *data)
{
	json_t *latitude, *longitude;
	const char *text;

	if (type == SDS_LOCATION) {
		latitude = arg_json(item, "latitude", JSON_REAL);
		longitude = arg_json(item, "longitude", JSON_REAL);
		if (!latitude || !longitude ||
		    !sds_location_put(data, json_number_value(latitude),
				      json_number_value(longitude)))
			deny(&item->refusal, "bad-request",
			     "a location needs a latitude within 90 degrees, and a longitude within 180");
	} else if (type == SDS_ENHANCED_STATUS) {
		arg_require(item, "status");
		buf_be(data, arg_number(item, "status", UINT16_MAX, 0), 2);
	} else if (type == SDS_BINARY) {
		arg_require(item, "data");
		arg_octets(item, "data", data);
	} else {
		arg_require(item, "text");
		text = arg_text(item, "text");
		buf_span(data, span_of(text));
	}
}

uint64_t args_payloads(struct command *cmd, struct buf *out)
{
	json_t *list = arg_json(cmd, "payloads", JSON_ARRAY);
	struct sds_data data = { .count = json_array_size(list) };
	struct buf all = {};
	size_t size = 0;

	if (!data.count || data.count > SDS_PAYLOADS_MAX)
		deny(&cmd->refusal, "bad-request",
		     "\"payloads\" must have 1 to 255 members");
	for (size_t i = 0; !cmd->refusal.code && i < data.count; i++) {
		struct sds_payload *payload = &data.payloads[i];
		size_t start = all.n;
		struct command item;

		args_enter(&item, json_array_get(list, i));
		payload->type = SDS_TEXT +
				arg_choice(&item, "type", content_names, 0);
		take_content(&item, payload->type, &all);
		payload->data.n = all.n - start;
		if (payload->data.n > SDS_PAYLOAD_MAX)
			deny(&item.refusal, "limit",
			     "a payload has at most %d octets; send a file instead",
			     SDS_PAYLOAD_MAX);
		args_leave(&item, cmd);
	}
	for (size_t i = 0; !cmd->refusal.code && i < data.count; i++) {
		data.payloads[i].data.p = buf_cstr(&all) + size;
		size += data.payloads[i].data.n;
	}
	if (!cmd->refusal.code)
		sds_data_put(out, &data);
	buf_free(&all);
	return size;
}

void application_name(const struct sds_signal *s, char name[APPLICATION_SIZE])
{
	struct span id = s->extended_application;

	if (id.n)
		id = span_from(id, 1);
	if (s->has_application)
		snprintf(name, APPLICATION_SIZE, "%u", s->application);
	else if (!id.p)
		*name = '\0';
	else if (id.n <= EXTENDED_ID_MAX && text_valid(id))
		snprintf(name, APPLICATION_SIZE, "x:%.*s", (int)id.n, id.p);
	else
		snprintf(name, APPLICATION_SIZE, "invalid");
}

static void json_put_uuid(json_t *object, const char *name, const uint8_t *uuid)
{
	char text[UUID_STR_LEN];

	uuid_unparse_lower(uuid, text);
	json_object_set_new(object, name, json_string(text));
}

static json_t *name_of(const char *const *names, unsigned int first,
		       unsigned int value)
{
	for (unsigned int i = 0; names[i]; i++)
		if (value && first + i == value)
			return json_string(names[i]);
	return json_sprintf("%u", value);
}

void json_put_signal(json_t *object, const struct sds_signal *s)
{
	json_put_uuid(object, "conversation", s->conversation);
	json_put_uuid(object, "message", s->message);
	if (s->has_reply_to)
		json_put_uuid(object, "reply-to", s->reply_to);
	json_object_set_new(object, "time", json_integer((json_int_t)s->time));
	if (s->request)
		json_object_set_new(object, "report",
				    json_string(request_names[s->request]));
	if (sds_is_notification(s))
		json_object_set_new(object, "disposition",
				    name_of(s->type == FD_NOTIFICATION ?
						    fd_disposition_names :
						    sds_disposition_names,
					    0, s->disposition));
	if (s->has_application)
		json_object_set_new(object, "application",
				    json_integer(s->application));
	if (s->extended_application.n)
		json_put_text(object, "extended-application",
			      span_from(s->extended_application, 1));
	if (sds_is_notification(s))
		return;
	json_put_text(object, "application-metadata", s->application_metadata);
	json_put_octets(object, "user-location", s->user_location);
}

static json_t *payload_json(const struct sds_payload *p)
{
	json_t *json = json_pack("{so}", "type",
				 name_of(content_names, SDS_TEXT, p->type));
	bool text = p->type == SDS_TEXT || p->type == SDS_HYPERLINKS ||
		    p->type == SDS_FILE_URL;
	const uint8_t *octets = (const void *)p->data.p;
	double latitude, longitude;

	if (text)
		json_put_text(json, "text", p->data);
	if (p->type == SDS_LOCATION &&
	    sds_location_parse(p->data, &latitude, &longitude))
		json_object_update_new(json, json_pack("{sf sf}", "latitude",
						       latitude, "longitude",
						       longitude));
	else if (p->type == SDS_ENHANCED_STATUS && p->data.n == 2)
		json_object_set_new(json, "status",
				    json_integer(octets[0] << 8 | octets[1]));
	else if (!text || !text_valid(p->data))
		json_put_octets(json, "data", p->data);
	return json;
}

void json_put_payloads(json_t *object, struct span payload)
{
	struct sds_data data;
	json_t *list;

	if (sds_data_parse(payload, &data))
		return;
	list = json_array();
	for (size_t i = 0; i < data.count; i++)
		json_array_append_new(list, payload_json(&data.payloads[i]));
	json_object_set_new(object, "payloads", list);
}
