// SPDX-License-Identifier: GPL-2.0-or-later
#include <math.h>

#include "proto/sds.h"

#define TIME_LEN 5

enum {
	IEI_REPLY_TO = 0x21,
	IEI_APPLICATION = 0x22,
	IEI_SENDER = 0x51,
	IEI_DEFERRED_FD = 0x52,
	IEI_APPLICATION_METADATA = 0x53,
	IEI_PAYLOAD = 0x78,
	IEI_FILE_METADATA = 0x79,
	IEI_EXTENDED_APPLICATION = 0x7d,
	IEI_USER_LOCATION = 0x7e,
	/* From here on, the low four bits are the value. */
	IEI_SDS_REQUEST = 0x80,
	IEI_FD_REQUEST = 0x90,
	IEI_MANDATORY_DOWNLOAD = 0xa0,
};

static bool take(struct span *in, size_t n, struct span *value)
{
	if (in->n < n)
		return false;
	*value = span_at(in->p, n);
	*in = span_from(*in, n);
	return true;
}

static uint64_t get_be(struct span s)
{
	uint64_t value = 0;

	for (size_t i = 0; i < s.n; i++)
		value = value << 8 | (uint8_t)s.p[i];
	return value;
}

/*
 * Takes an information element off @in. One of unknown size ends the message,
 * since nothing after it can be found. False if it is cut short.
 */
static bool take_ie(struct span *in, uint8_t *iei, struct span *value)
{
	if (!take(in, 1, value))
		return false;
	*iei = value->p[0];
	if (*iei >= IEI_SDS_REQUEST) {
		*iei &= 0xf0;
		return true;
	}
	if (*iei == IEI_REPLY_TO)
		return take(in, SDS_UUID_LEN, value);
	if (*iei == IEI_APPLICATION)
		return take(in, 1, value);
	if (*iei >= IEI_PAYLOAD || *iei == IEI_SENDER ||
	    *iei == IEI_DEFERRED_FD || *iei == IEI_APPLICATION_METADATA)
		return take(in, 2, value) && take(in, get_be(*value), value);
	return take(in, in->n, value);
}

static void keep_ie(struct sds_signal *s, uint8_t iei, struct span value)
{
	switch (iei) {
	case IEI_REPLY_TO:
		s->has_reply_to = true;
		memcpy(s->reply_to, value.p, SDS_UUID_LEN);
		break;
	case IEI_APPLICATION:
		s->has_application = true;
		s->application = value.p[0];
		break;
	case IEI_SENDER:
		s->sender = value;
		break;
	case IEI_APPLICATION_METADATA:
		s->application_metadata = value;
		break;
	case IEI_FILE_METADATA:
		s->file_metadata = value;
		break;
	case IEI_EXTENDED_APPLICATION:
		s->extended_application = value;
		break;
	case IEI_USER_LOCATION:
		s->user_location = value;
		break;
	case IEI_SDS_REQUEST:
		if (s->type == SDS_SIGNALLING && (value.p[0] & 0xf) <= 3)
			s->request = value.p[0] & 0xf;
		break;
	case IEI_FD_REQUEST:
		if (s->type == FD_SIGNALLING)
			s->request = (value.p[0] & 0xf) == 1;
		break;
	case IEI_MANDATORY_DOWNLOAD:
		s->mandatory_download = (value.p[0] & 0xf) == 1;
		break;
	default:
		break;
	}
}

const char *sds_signal_parse(struct span in, struct sds_signal *s)
{
	struct span v, time, conversation, message;
	bool seen[256] = {};
	uint8_t iei;

	*s = (struct sds_signal){};
	if (!take(&in, 1, &v))
		return "Empty signalling message";
	if (v.p[0] & SDS_PROTECTION_BITS)
		return "Protected signalling is not supported";
	s->type = (uint8_t)v.p[0];
	if (sds_is_notification(s)) {
		if (take(&in, 1, &v))
			s->disposition = v.p[0];
	} else if (s->type != SDS_SIGNALLING && s->type != FD_SIGNALLING) {
		return "Unknown type of signalling message";
	}
	if (!take(&in, TIME_LEN, &time) ||
	    !take(&in, SDS_UUID_LEN, &conversation) ||
	    !take(&in, SDS_UUID_LEN, &message))
		return "Signalling message is cut short";
	s->time = get_be(time);
	memcpy(s->conversation, conversation.p, SDS_UUID_LEN);
	memcpy(s->message, message.p, SDS_UUID_LEN);
	while (in.n) {
		if (!take_ie(&in, &iei, &v))
			return "Information element is cut short";
		/* A server and a client must not pick different senders. */
		if (seen[iei] && iei == IEI_SENDER)
			return "More than one sender";
		if (!seen[iei])
			keep_ie(s, iei, v);
		seen[iei] = true;
	}
	return NULL;
}

const char *sds_data_parse(struct span in, struct sds_data *data)
{
	struct span v;
	size_t count;
	uint8_t iei;

	data->count = 0;
	if (!take(&in, 2, &v))
		return "Data payload is cut short";
	if (v.p[0] & SDS_PROTECTION_BITS)
		return "Protected data is not supported";
	if (v.p[0] != SDS_DATA)
		return "Not a data payload";
	count = (uint8_t)v.p[1];
	while (in.n) {
		if (!take_ie(&in, &iei, &v))
			return "Payload is cut short";
		if (iei != IEI_PAYLOAD)
			continue;
		if (!v.n)
			return "Payload has no content type";
		if (data->count == count)
			return "More payloads than announced";
		data->payloads[data->count++] =
			(struct sds_payload){ v.p[0], span_from(v, 1) };
	}
	return count && data->count == count ? NULL : "Payloads are missing";
}

static void put_tlv(struct buf *out, uint8_t iei, struct span value)
{
	if (!value.p)
		return;
	buf_byte(out, iei);
	buf_be(out, value.n, 2);
	buf_span(out, value);
}

void sds_signal_put(struct buf *out, const struct sds_signal *s)
{
	buf_byte(out, s->type);
	if (sds_is_notification(s))
		buf_byte(out, s->disposition);
	buf_be(out, s->time, TIME_LEN);
	buf_add(out, s->conversation, SDS_UUID_LEN);
	buf_add(out, s->message, SDS_UUID_LEN);
	if (s->has_reply_to) {
		buf_byte(out, IEI_REPLY_TO);
		buf_add(out, s->reply_to, SDS_UUID_LEN);
	}
	if (s->has_application) {
		buf_byte(out, IEI_APPLICATION);
		buf_byte(out, s->application);
	}
	if (s->request && s->type == SDS_SIGNALLING)
		buf_byte(out, IEI_SDS_REQUEST | s->request);
	if (s->request && s->type == FD_SIGNALLING)
		buf_byte(out, IEI_FD_REQUEST | 1);
	if (s->mandatory_download)
		buf_byte(out, IEI_MANDATORY_DOWNLOAD | 1);
	put_tlv(out, IEI_FILE_METADATA, s->file_metadata);
	put_tlv(out, IEI_EXTENDED_APPLICATION, s->extended_application);
	put_tlv(out, IEI_USER_LOCATION, s->user_location);
	put_tlv(out, IEI_SENDER, s->sender);
	put_tlv(out, IEI_APPLICATION_METADATA, s->application_metadata);
}

void sds_data_put(struct buf *out, const struct sds_data *data)
{
	buf_byte(out, SDS_DATA);
	buf_byte(out, data->count);
	for (size_t i = 0; i < data->count; i++) {
		buf_byte(out, IEI_PAYLOAD);
		buf_be(out, data->payloads[i].data.n + 1, 2);
		buf_byte(out, data->payloads[i].type);
		buf_span(out, data->payloads[i].data);
	}
}

#define HALF_TURN 0x800000 /* 2^23 */

bool sds_location_put(struct buf *out, double latitude, double longitude)
{
	uint32_t north;

	if (!(fabs(latitude) <= 90 && fabs(longitude) <= 180))
		return false;
	north = (uint32_t)(fabs(latitude) * HALF_TURN / 90);
	if (north == HALF_TURN)
		north--;
	buf_be(out, north | (latitude < 0 ? HALF_TURN : 0), 3);
	buf_be(out, (int64_t)floor(longitude * HALF_TURN / 180), 3);
	return true;
}

bool sds_location_parse(struct span in, double *latitude, double *longitude)
{
	int32_t north, east;

	if (in.n != SDS_LOCATION_LEN)
		return false;
	north = (int32_t)get_be(span_at(in.p, 3));
	east = (int32_t)get_be(span_from(in, 3));
	if (north >= HALF_TURN)
		north = HALF_TURN - north;
	if (east >= HALF_TURN)
		east -= 2 * HALF_TURN;
	*latitude = north * 90.0 / HALF_TURN;
	*longitude = east * 180.0 / HALF_TURN;
	return true;
}
