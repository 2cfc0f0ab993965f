// SPDX-License-Identifier: GPL-2.0-or-later
/* The parameters that go with a key (TS 33.180, annex E.6), in the clear. */
#include "proto/mikey.h"
#include "proto/take.h"

#define STATUS_NOT_REVOKED 1
#define STATUS_SHARED 2
#define IEI_GROUP 0x7b

static bool has_groups(enum key_type type)
{
	return type == KEY_GMK || type == KEY_MKFC || type == KEY_MUSIK;
}

static void put_counted(struct buf *out, struct span value)
{
	buf_be(out, value.n, 2);
	buf_span(out, value);
}

void key_parameters_put(struct buf *out, enum key_type type,
			const struct key_parameters *p, uint8_t iei)
{
	struct buf fields = {}, groups = {};

	buf_byte(&fields, type);
	buf_be(&fields,
	       (p->revoked ? 0 : STATUS_NOT_REVOKED) |
		       (p->shared ? STATUS_SHARED : 0),
	       4);
	buf_be(&fields, p->activation, 5);
	buf_be(&fields, p->expiry, 5);
	put_counted(&fields, p->text);
	buf_byte(&groups, p->group_count);
	for (size_t i = 0; i < p->group_count; i++) {
		buf_byte(&groups, IEI_GROUP);
		put_counted(&groups, p->groups[i]);
	}
	if (has_groups(type))
		put_counted(&fields, buf_view(&groups));
	if (iei) {
		buf_byte(out, iei);
		buf_be(out, fields.n, 2);
	}
	buf_span(out, buf_view(&fields));
	buf_free(&fields);
	buf_free(&groups);
}

static bool read_groups(struct span list, struct key_parameters *p,
			struct fault *fault)
{
	size_t count = list.n ? take_be(&list, 1) : 0;

	while (p->group_count < count) {
		struct span uri;

		take(&list, 1);
		uri = take_counted(&list, 2);
		if (!kms_is_uri(uri))
			return reject(
				fault,
				"a group in the key parameters is not a URI");
		p->groups[p->group_count++] = uri;
	}
	return true;
}

bool key_parameters_parse(struct span in, enum key_type type,
			  struct key_parameters *p, struct fault *fault)
{
	struct span groups = NO_SPAN;
	enum key_type named;
	uint32_t status;

	/* No key type is this high, so it is the IEI of an element. */
	if (in.n && (uint8_t)in.p[0] >= KEY_TYPES)
		take(&in, 3);
	*p = (struct key_parameters){ .present = true };
	named = take_be(&in, 1);
	status = take_be(&in, 4);
	p->revoked = !(status & STATUS_NOT_REVOKED);
	p->shared = status & STATUS_SHARED;
	p->activation = take_be(&in, 5);
	p->expiry = take_be(&in, 5);
	p->text = take_counted(&in, 2);
	if (has_groups(type) && in.n)
		groups = take_counted(&in, 2);
	if (!in.p)
		return reject(fault, "the key parameters are cut off");
	if (named != type)
		return reject(
			fault,
			"the key parameters are for a %s, but the ID is that of a %s",
			key_type_name(named), key_type_name(type));
	return read_groups(groups, p, fault);
}
