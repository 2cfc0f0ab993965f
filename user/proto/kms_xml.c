// SPDX-License-Identifier: GPL-2.0-or-later
/* The XML documents of a KMS. */
#include <stdio.h>

#include "proto/hex.h"
#include "proto/kms.h"
#include "proto/secret.h"
#include "proto/utc.h"
#include "proto/xml.h"

#define NAMESPACE "urn:3gpp:ns:mcsecKMSInterface:1.0"
#define UID_FORMAT 2
#define PARAMETER_SET 1
/* More than one key set or the frame around them takes, with long URIs */
#define ELEMENT_ROOM 8192

/* The children of one element. After a failure, nothing more is read. */
struct fields {
	xmlNode *parent;
	struct fault *fault;
	bool bad;
};

static void bad_field(struct fields *f, const char *name, const char *what)
{
	xmlNode *node = xml_child(f->parent, name);

	if (f->bad)
		return;
	f->bad = true;
	fault_set(f->fault, "line %ld: %s of %s %s",
		  xmlGetLineNo(node ? node : f->parent), name, f->parent->name,
		  node ? what : "is missing");
}

static struct span field(struct fields *f, const char *name)
{
	xmlNode *node = xml_child(f->parent, name);

	if (node && xml_next(node))
		bad_field(f, name, "is given twice");
	return xml_text(node);
}

static void read_uri(struct fields *f, const char *name, char *to)
{
	struct span text = field(f, name);

	if (kms_is_uri(text))
		memcpy(to, text.p, text.n);
	else
		bad_field(f, name, "is not a URI of at most 255 octets");
}

static uint64_t read_number(struct fields *f, const char *name)
{
	uint64_t value = 0;

	if (!span_u64(field(f, name), KMS_PERIOD_MAX, &value))
		bad_field(f, name, "is not a decimal number of 32 bits");
	return value;
}

static void read_octets(struct fields *f, const char *name, void *to,
			size_t len)
{
	struct span text = field(f, name);
	char what[64];

	snprintf(what, sizeof(what), "is not %zu octets in hex", len);
	if (!text.p)
		bad_field(f, name,
			  "is wrapped with a transport key; unwrap it first");
	else if (!hex_parse(text, to, len))
		bad_field(f, name, what);
}

static void read_time(struct fields *f, const char *name, int64_t *time)
{
	if (xml_child(f->parent, name) && !utc_parse(field(f, name), time))
		bad_field(f, name, "is not a time like 2026-01-31T12:00:00Z");
}

static void read_validity(struct fields *f, struct kms_validity *validity)
{
	read_time(f, "ValidFrom", &validity->from);
	read_time(f, "ValidTo", &validity->to);
	xml_for_each(node, f->parent, "Revoked") {
		if (xml_boolean(node) < 0)
			bad_field(f, "Revoked", "is neither true nor false");
		validity->revoked |= xml_boolean(node) > 0;
	}
}

static void read_domains(struct fields *f, char *to)
{
	xmlNode *list = xml_child(f->parent, "KmsDomainList");
	size_t n = 0;

	xml_for_each(node, list, "KmsDomain") {
		struct span text = xml_text(node);

		if (!kms_is_uri(text) || n + text.n + 1 > KMS_DOMAINS_MAX) {
			bad_field(f, "KmsDomainList",
				  "has a bad domain, or over 1023 octets");
			return;
		}
		if (n)
			to[n++] = ' ';
		memcpy(to + n, text.p, text.n);
		n += text.n;
	}
	if (list && !n)
		bad_field(f, "KmsDomainList", "has no KmsDomain");
}

static bool read_certificate(struct keyring *ring, xmlNode *node,
			     struct fault *fault)
{
	struct fields f = { node, fault, false };
	struct kms_certificate c = {};
	const char *error;

	read_uri(&f, "KmsUri", c.uri);
	read_validity(&f, &c.validity);
	if (read_number(&f, "UserIdFormat") != UID_FORMAT)
		bad_field(&f, "UserIdFormat", "is not 2, the hashed UID");
	c.period = read_number(&f, "UserKeyPeriod");
	if (!c.period)
		bad_field(&f, "UserKeyPeriod", "is zero");
	c.offset = read_number(&f, "UserKeyOffset");
	read_octets(&f, "PubEncKey", c.keys.z, sizeof(c.keys.z));
	read_octets(&f, "PubAuthKey", c.keys.kpak, sizeof(c.keys.kpak));
	if (xml_child(node, "ParameterSet") &&
	    read_number(&f, "ParameterSet") != PARAMETER_SET)
		bad_field(&f, "ParameterSet", "is not 1");
	read_domains(&f, c.domains);
	if (f.bad)
		return false;
	error = ibc_check_public(&c.keys);
	if (error)
		return reject(fault, "line %ld: %s", xmlGetLineNo(node), error);
	return keyring_add_certificate(ring, &c, fault);
}

static bool read_set(struct keyring *ring, xmlNode *node, struct fault *fault)
{
	struct fields f = { node, fault, false };
	struct kms_key_set set = {};
	bool good;

	read_uri(&f, "KmsUri", set.kms_uri);
	read_uri(&f, "UserUri", set.user);
	read_octets(&f, "UserID", set.uid, UID_LEN);
	read_validity(&f, &set.validity);
	set.number = read_number(&f, "KeyPeriodNo");
	read_octets(&f, "UserDecryptKey", set.keys.rsk, SAKKE_POINT_LEN);
	read_octets(&f, "UserSigningKeySSK", set.keys.ssk, ECCSI_SCALAR_LEN);
	read_octets(&f, "UserPubTokenPVT", set.keys.pvt, ECCSI_POINT_LEN);
	good = !f.bad && keyring_add_set(ring, &set, fault);
	wipe(&set);
	return good;
}

/* The parser bounds the depth. */
static bool read_element(struct keyring *ring, xmlNode *node,
			 struct fault *fault)
{
	static const char *const inner[] = {
		"KmsResponse",	  "KmsError",	"KmsMessage",
		"KmsInit",	  "KmsKeyProv", "KmsCertCache",
		"KmsCertificate", "KmsKeySet",	"SignedKmsCertificate",
	};

	if (xml_is(node, "KmsCertificate"))
		return read_certificate(ring, node, fault);
	if (xml_is(node, "KmsKeySet"))
		return read_set(ring, node, fault);
	if (xml_is(node, "KmsError")) {
		struct span text = xml_text(xml_child(node, "ErrorMsg"));

		return reject(fault, "the KMS reports an error: %.*s",
			      (int)text.n, text.p ? text.p : "");
	}
	for (size_t i = 0; i < ARRAY_SIZE(inner); i++) {
		xml_for_each(child, node, inner[i]) {
			if (!read_element(ring, child, fault))
				return false;
		}
	}
	return true;
}

bool kms_read(struct keyring *ring, struct span document, struct fault *fault)
{
	xmlNode *root = xml_parse(document, KMS_DOCUMENT_MAX, NAMESPACE, fault);
	struct keyring read = {}, both = {};
	bool good;

	if (!root)
		return false;
	good = read_element(&read, root, fault);
	xml_free(root);
	if (good && !read.certificate_count && !read.set_count)
		good = reject(fault,
			      "it has no KmsCertificate and no KmsKeySet");
	good = good && keyring_merge(&both, ring, fault) &&
	       keyring_merge(&both, &read, fault);
	keyring_free(&read);
	keyring_free(good ? ring : &both);
	if (good)
		*ring = both;
	return good;
}

static void put_head(struct buf *out, const char *user, const char *kms_uri,
		     const char *request, int64_t now)
{
	char url[KMS_URI_MAX + 64];

	snprintf(url, sizeof(url), "https://%s/keymanagement/identity/v1/%s",
		 kms_uri, request);
	buf_str(out, XML_DECLARATION);
	xml_put_line(out, 0, "<KmsResponse xmlns=\"" NAMESPACE "\">");
	xml_put_text(out, 1, "UserUri", user);
	xml_put_text(out, 1, "KmsUri", kms_uri);
	xml_put_text(out, 1, "Time", utc_format(now).text);
	xml_put_text(out, 1, "ClientReqUrl", url);
	xml_put_line(out, 1, "<KmsMessage>");
}

static void put_tail(struct buf *out)
{
	xml_put_line(out, 1, "</KmsMessage>");
	xml_put_line(out, 0, "</KmsResponse>");
}

static void put_times(struct buf *out, const struct kms_validity *validity)
{
	if (validity->from)
		xml_put_text(out, 4, "ValidFrom",
			     utc_format(validity->from).text);
	if (validity->to)
		xml_put_text(out, 4, "ValidTo", utc_format(validity->to).text);
}

static void put_domains(struct buf *out, struct span list)
{
	xml_put_line(out, 4, "<KmsDomainList>");
	for (struct span d = span_word(&list); d.n; d = span_word(&list)) {
		char *domain = span_dup(d);

		xml_put_text(out, 5, "KmsDomain", domain);
		free(domain);
	}
	xml_put_line(out, 4, "</KmsDomainList>");
}

void kms_put_certificate(struct buf *out, const struct kms_certificate *c,
			 int64_t now)
{
	put_head(out, c->uri, c->uri, "init", now);
	xml_put_line(out, 2, "<KmsInit Version=\"1.0.0\">");
	xml_put_line(out, 3,
		     "<KmsCertificate Version=\"1.1.0\" Role=\"Root\">");
	xml_put_text(out, 4, "KmsUri", c->uri);
	put_times(out, &c->validity);
	if (c->validity.revoked)
		xml_put_text(out, 4, "Revoked", "true");
	xml_put_number(out, 4, "UserIdFormat", UID_FORMAT);
	xml_put_number(out, 4, "UserKeyPeriod", c->period);
	xml_put_number(out, 4, "UserKeyOffset", c->offset);
	xml_put_hex(out, 4, "PubEncKey", c->keys.z, sizeof(c->keys.z));
	xml_put_hex(out, 4, "PubAuthKey", c->keys.kpak, sizeof(c->keys.kpak));
	xml_put_number(out, 4, "ParameterSet", PARAMETER_SET);
	if (*c->domains)
		put_domains(out, span_of(c->domains));
	xml_put_line(out, 3, "</KmsCertificate>");
	xml_put_line(out, 2, "</KmsInit>");
	put_tail(out);
}

static void put_set(struct buf *out, const struct kms_key_set *set)
{
	const struct ibc_user *keys = &set->keys;

	xml_put_line(out, 3, "<KmsKeySet Version=\"1.1.0\">");
	xml_put_text(out, 4, "KmsUri", set->kms_uri);
	xml_put_text(out, 4, "UserUri", set->user);
	xml_put_hex(out, 4, "UserID", set->uid, UID_LEN);
	put_times(out, &set->validity);
	xml_put_number(out, 4, "KeyPeriodNo", set->number);
	if (set->validity.revoked)
		xml_put_text(out, 4, "Revoked", "true");
	xml_put_hex(out, 4, "UserDecryptKey", keys->rsk, sizeof(keys->rsk));
	xml_put_hex(out, 4, "UserSigningKeySSK", keys->ssk, sizeof(keys->ssk));
	xml_put_hex(out, 4, "UserPubTokenPVT", keys->pvt, sizeof(keys->pvt));
	xml_put_line(out, 3, "</KmsKeySet>");
}

void kms_put_sets(struct buf *out, const struct kms_key_set *sets, size_t count,
		  int64_t now)
{
	secret_reserve(out, (count + 1) * ELEMENT_ROOM);
	put_head(out, sets->user, sets->kms_uri, "keyprov", now);
	xml_put_line(out, 2, "<KmsKeyProv Version=\"1.0.0\">");
	for (size_t i = 0; i < count; i++)
		put_set(out, &sets[i]);
	xml_put_line(out, 2, "</KmsKeyProv>");
	put_tail(out);
}
