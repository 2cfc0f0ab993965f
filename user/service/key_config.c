// SPDX-License-Identifier: GPL-2.0-or-later
#include <sys/prctl.h>
#include <sys/stat.h>

#include "common/textfile.h"
#include "proto/hex.h"
#include "proto/msrp_uri.h"
#include "proto/take.h"
#include "proto/text.h"
#include "service/config_file.h"

#define SPK_FILE_MAX 65536
#define HOUR 3600000ULL
#define RATE_MIN 8000
#define RATE_MAX 10000000000ULL
#define KEYS(member) .offset = offsetof(struct config, keys.member)
#define MBMS(member) .offset = offsetof(struct config, mbms.member)
#define BEARER(member) .offset = offsetof(struct bearer_settings, member)

static bool read_spk(struct spk_list *list, struct span line)
{
	struct key *key = &list->keys[list->count];
	uint8_t octets[4];
	struct span id = span_at(octets, sizeof(octets));

	if (line.n < 8 || !hex_parse(take(&line, 8), octets, sizeof(octets)) ||
	    !hex_parse(line, key->secret, KEY_LEN))
		return false;
	key->id = take_be(&id, sizeof(octets));
	list->count++;
	return key_type_of(key->id) == KEY_SPK;
}

static bool read_spks(struct spk_list *list, struct textfile *file,
		      struct refusal *r)
{
	for (const char *text; (text = textfile_line(file));) {
		struct span line = span_of(text);

		line = span_trim(span_cut(&line, '#'));
		if (line.n && list->count == SPKS_MAX)
			return deny(r, "config", "spk-file has over %d keys",
				    SPKS_MAX);
		if (line.n && !read_spk(list, line))
			return deny(
				r, "config",
				"line %u of spk-file must be an ID of 8 hex digits that starts with 3, and a key of 32",
				file->line);
	}
	return list->count || deny(r, "config", "spk-file has no key");
}

static SETTING_PARSER(parse_spk_file)
{
	struct spk_list *list = config_alloc(c, sizeof(*list));
	struct textfile file;
	struct stat st;
	bool good;

	if (c->keyless)
		return true;
	if (stat(value, &st))
		return deny(r, "config", "spk-file: %m");
	if (st.st_mode & S_IRWXO)
		return deny(r, "config",
			    "spk-file is open to anybody; use chmod 600");
	/* Keep keys out of a core dump. */
	prctl(PR_SET_DUMPABLE, 0);
	if (textfile_read(&file, value, SPK_FILE_MAX))
		return deny(r, "config", "spk-file: %s", file.error);
	good = read_spks(list, &file, r);
	textfile_free(&file);
	c->keys.spks = list;
	return good;
}

/* In decimal, or as two hex digits after 0x. */
static SETTING_PARSER(parse_code)
{
	struct span text = span_of(value);
	uint8_t octet;

	if (!span_skip(&text, "0x") || !hex_parse(text, &octet, 1))
		return setting_count(c, s, field, value, r);
	*(uint64_t *)field = octet;
	return (octet >= s->min && octet <= s->max) ||
	       deny(r, "config", "%s must be from %#x to %#x", s->name,
		    (int)s->min, (int)s->max);
}

static SETTING_PARSER(parse_rate)
{
	static const char *const units[] = { "bit", "kbit", "Mbit", "Gbit" };
	struct span digits = span_at(value, strspn(value, "0123456789"));
	struct span unit = span_trim(span_of(value + digits.n));
	uint64_t factor = 1, *rate = field;

	for (size_t i = 0; i < ARRAY_SIZE(units); i++, factor *= 1000) {
		struct span rest = unit;

		if (span_skip(&rest, units[i]) &&
		    (!rest.n || span_is(rest, "/s")) &&
		    span_u64(digits, RATE_MAX / factor, rate) &&
		    *rate * factor >= RATE_MIN) {
			*rate *= factor;
			return true;
		}
	}
	return deny(
		r, "config",
		"rate must be from 8kbit to 10Gbit, written like 500kbit or 2Mbit");
}

static SETTING_PARSER(parse_subchannel)
{
	struct span host;
	uint16_t port;

	return (host_port_parse(span_of(value), &host, &port) &&
		mbms_address_set(field, host, port)) ||
	       deny(r, "config",
		    "%s must be a multicast group and a port, like 239.1.1.1:5000 or [ff3e::1]:5000",
		    s->name);
}

static SETTING_PARSER(parse_areas)
{
	struct mbms_announcement *a = field;

	for (struct span list = span_of(value); list.n;) {
		struct span item = span_trim(span_cut(&list, ','));

		while (item.n) {
			uint64_t id;

			if (a->area_count == MBMS_AREAS_MAX ||
			    !span_u64(span_word(&item), UINT16_MAX, &id))
				return deny(
					r, "config",
					"area must be at most %d numbers from 0 to 65535",
					MBMS_AREAS_MAX);
			a->areas[a->area_count++] = id;
		}
	}
	return true;
}

static SETTING_PARSER(parse_u32)
{
	uint64_t number = 0;
	bool good = setting_count(c, s, &number, value, r);

	*(uint32_t *)field = number;
	return good;
}

static SETTING_PARSER(parse_flag)
{
	bool yes = false, good = setting_bool(c, s, &yes, value, r);

	*(enum mbms_flag *)field = yes ? FLAG_TRUE : FLAG_FALSE;
	return good;
}

static bool has_bearer(const struct config *c, struct span uri)
{
	for (struct bearer_settings *b = c->mbms.bearers; b; b = b->next) {
		for (size_t i = 0; i < b->group_count; i++) {
			if (span_eq(uri, span_of(b->groups[i].uri)))
				return true;
		}
	}
	return false;
}

static SETTING_PARSER(parse_group)
{
	struct span rest = span_of(value), uri = span_word(&rest);
	struct bearer_settings *bearer = field;

	rest = span_trim(rest);
	if (!text_is_uri(uri) || (rest.n && !span_is(rest, "default-musik")))
		return deny(
			r, "config",
			"group must be a URI, and perhaps the word default-musik");
	if (has_bearer(c, uri))
		return deny(r, "config", "this group has a bearer already");
	if (bearer->group_count == BEARER_GROUPS_MAX)
		return deny(r, "config", "a bearer has at most %d groups",
			    BEARER_GROUPS_MAX);
	bearer->groups[bearer->group_count++] =
		(struct bearer_group){ config_keep(c, uri), rest.n };
	return true;
}

void *bearer_settings_open(struct config *c, struct span name,
			   struct refusal *r)
{
	struct bearer_settings *b = config_alloc(c, sizeof(*b)), **last;

	b->mtu = 1400;
	b->rate = 1000000;
	b->protect = true;
	b->announcement.qci = 70;
	if (!tmgi_parse(name, &b->announcement.tmgi))
		deny(r, "config",
		     "the section needs a TMGI of 6 or 12 hex digits, as in [bearer 00000162f210]");
	if (++c->mbms.bearer_count > BEARERS_MAX)
		deny(r, "config", "there are over %d bearers", BEARERS_MAX);
	for (last = &c->mbms.bearers; *last; last = &(*last)->next) {
		if (tmgi_equal(&(*last)->announcement.tmgi,
			       &b->announcement.tmgi))
			deny(r, "config", "this bearer has a section already");
	}
	*last = b;
	return r->code ? NULL : b;
}

static const char *const encodings[] = { "binary", "base64", NULL };
static const char *const zero_meanings[] = { "revoked", "live", NULL };

const struct setting key_setting_list[] = {
	{ "spk-file", parse_spk_file, KEYS(spks) },
	{ "offer-pck", setting_bool, KEYS(offer_pck) },
	{ "sign", setting_bool, KEYS(sign) },
	{ "hide-identities", setting_bool, KEYS(hide_identities) },
	{ "require-data-protection", setting_bool, KEYS(require_data) },
	{ "require-signalling-protection", setting_bool,
	  KEYS(require_signalling) },
	{ "require-signature", setting_bool, KEYS(require_signature) },
	{ "server", setting_uri, KEYS(server) },
	{ "max-skew", setting_time, KEYS(max_skew), 1000, 24 * HOUR },
	{ "musik-cs-id", parse_code, KEYS(musik_cs_id), 0, 255 },
	{ "mscck-cs-id", parse_code, KEYS(mscck_cs_id), 0, 255 },
	{ "roc-interval", setting_count, KEYS(roc_interval), 0, UINT16_MAX },
	{ "mki-length", setting_count, KEYS(mki_len), 4, 8 },
	{ "parameters-type", parse_code, KEYS(parameters_type), 0x40, 0x7f },
	{ "parameters-iei", parse_code, KEYS(parameters_iei), 0, 255 },
	{ "payload-iei", parse_code, KEYS(payload_iei), 0, 255 },
	{ "payload-algorithm", parse_code, KEYS(payload_algorithm), 0, 255 },
	{ "signature-iei", parse_code, KEYS(signature_iei), 0, 251 },
	{ "signature-algorithm", parse_code, KEYS(signature_algorithm), 0,
	  255 },
	{ "mikey-encoding", setting_choice, KEYS(mikey_base64),
	  .choices = encodings },
	{ "gmk-status-zero", setting_choice, KEYS(gmk_status_zero_is_live),
	  .choices = zero_meanings },
	{},
};

const struct setting mbms_setting_list[] = {
	{ "dev", setting_device, MBMS(device) },
	{ "server", setting_uri, MBMS(server) },
	{ "allow-plain", setting_bool, MBMS(allow_plain) },
	{ "ttl", setting_count, MBMS(ttl), 1, 255 },
	{ "dscp", setting_count, MBMS(dscp), 0, 63 },
	{ "payload-type", setting_count, MBMS(payload_type), 0, 127 },
	{ "map-interval", setting_time, MBMS(map_interval), 50, HOUR },
	{ "map-timeout", setting_time, MBMS(map_timeout), 200, HOUR },
	{ "linger", setting_time, MBMS(linger), 0, 24 * HOUR },
	{ "ack-timeout", setting_time, MBMS(ack_timeout), 100, 60000 },
	{ "retry", setting_time, MBMS(retry), 100, HOUR },
	{ "key-lifetime", setting_time, MBMS(key_lifetime), 1000, 8760 * HOUR },
	{},
};

const struct setting bearer_setting_list[] = {
	{ "control", parse_subchannel, BEARER(control) },
	{ "media", parse_subchannel, BEARER(media) },
	{ "group", parse_group, .repeats = true },
	{ "area", parse_areas, BEARER(announcement), .repeats = true },
	{ "qci", parse_u32, BEARER(announcement.qci), 1, 255 },
	{ "frequency", parse_u32, BEARER(announcement.frequency), 1,
	  UINT32_MAX },
	{ "report-suspension", parse_flag,
	  BEARER(announcement.report_suspension) },
	{ "dev", setting_device, BEARER(device) },
	{ "mtu", setting_size, BEARER(mtu), 576, 65000 },
	{ "rate", parse_rate, BEARER(rate) },
	{ "protect", setting_bool, BEARER(protect) },
	{},
};

void key_config_init(struct config *c)
{
	c->keys = (struct key_settings){
		.max_skew = 300000,
		.musik_cs_id = 7,
		.mscck_cs_id = 7,
		.roc_interval = 1,
		.mki_len = 4,
		.parameters_type = 0x43,
		.payload_algorithm = 1,
		.signature_iei = 0x71,
		.signature_algorithm = 1,
	};
	c->mbms = (struct mbms_settings){
		.ttl = MCDATA_DEFAULT_TTL,
		.payload_type = MCDATA_DEFAULT_PAYLOAD_TYPE,
		.map_interval = 1000,
		.map_timeout = 10000,
		.linger = 30000,
		.ack_timeout = 2000,
		.retry = 30000,
		.key_lifetime = 12 * HOUR,
	};
}

/* Do the ports that the groups of @b take include @address? */
static bool in_media(const struct bearer_settings *b,
		     struct mbms_address address)
{
	unsigned int above = address.port - b->media.port;

	address.port = b->media.port;
	return mbms_address_equal(&address, &b->media) &&
	       above < 2 * b->group_count;
}

static bool collides(const struct config *c, const struct bearer_settings *b)
{
	for (struct bearer_settings *o = c->mbms.bearers; o; o = o->next) {
		if (in_media(o, b->control) ||
		    (o != b && (in_media(o, b->media) ||
				mbms_address_equal(&o->control, &b->control))))
			return true;
	}
	return false;
}

static const char *bearer_fault(const struct config *c,
				const struct bearer_settings *b)
{
	if (!(c->roles & ROLE_PARTICIPATING))
		return "needs the participating role";
	if (!c->id)
		return "needs the server's id, to sign keys with";
	if (!b->device)
		return "needs dev, here or in [mbms]";
	if (!b->control.port || !b->media.port || !b->group_count ||
	    !b->announcement.area_count)
		return "needs control, media, area and group";
	if (b->media.port + 2 * b->group_count > UINT16_MAX + 1)
		return "has too high a media port for its groups";
	if (collides(c, b))
		return "shares a multicast group and port; each group takes two ports from media on";
	if (!b->protect && !c->mbms.allow_plain)
		return "has protect = no, which needs allow-plain in [mbms]";
	return NULL;
}

bool key_config_finish(struct config *c, struct refusal *r)
{
	if (c->keys.mki_len % 4)
		return deny(r, "config", "mki-length must be 4 or 8");
	if (c->keys.parameters_iei && c->keys.parameters_iei < KEY_TYPES)
		return deny(r, "config",
			    "parameters-iei must be 0, or above 6");
	if (c->roles == ROLE_CLIENT && !c->mbms.device != !c->mbms.server)
		return deny(r, "config",
			    "a client's [mbms] needs dev and server");
	for (struct bearer_settings *b = c->mbms.bearers; b; b = b->next) {
		if (!b->device)
			b->device = c->mbms.device;
		if (bearer_fault(c, b))
			return deny(r, "config", "[bearer %s] %s",
				    tmgi_format(&b->announcement.tmgi).text,
				    bearer_fault(c, b));
	}
	return true;
}
