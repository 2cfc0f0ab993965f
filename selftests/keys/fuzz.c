// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The fuzz targets of the key and MBMS parsers. $TARGET picks one, which first
 * writes its seeds into the directory $SEEDS.
 */
#include <stdio.h>
#include <stdlib.h>

#include "../fuzz-proto/fuzz.h"
#include "lab.h"
#include "proto/mbms_sdp.h"
#include "proto/mbms_usage.h"
#include "proto/text.h"

static const struct mikey_style style = MIKEY_STYLE_DEFAULT;
static const struct key key = { 0x60000001, "0123456789abcde" };
static const struct key_parameters parameters = {
	.present = true,
	.text = { "name", 4 },
	.group_count = 1,
	.groups = { { "sip:g", 5 } },
};

static struct buf out, again;
static struct fault fault;

/* Saves what is in @out. */
static void seed(void)
{
	static int count;
	char *path = xprintf("%s/%d", getenv("SEEDS"), count++);
	FILE *file = must(fopen(path, "w"));

	require(fwrite(out.p, out.n, 1, file) == 1 && !fclose(file));
	free(path);
	out.n = 0;
}

static void seed_mikey(void)
{
	struct mikey_key content = {
		.key = key,
		.rand = span_of("0123456789abcdef"),
		.time = LAB_NOW,
	};
	struct mikey_style hidden = style;

	hidden.hide_identities = true;
	mikey_make(&again, lab_ring(), span_of(SERVER), span_of(BOB), &content,
		   &hidden, &fault);
	base64_encode(&out, buf_view(&again));
	seed();
	content.srtp = (struct mikey_srtp){ true, true, 7, 1, NULL };
	content.parameters = parameters;
	mikey_make(&out, lab_ring(), span_of(SERVER), span_of(BOB), &content,
		   &style, &fault);
	seed();
}

/* Without the signing key, nothing opens to another key than the seeds'. */
static void fuzz_mikey(struct span in)
{
	struct mikey_opened opened;
	struct mikey m;

	if (!mikey_decode(&out, in, &fault) ||
	    !mikey_parse(buf_view(&out), &m, &fault))
		return;
	if (mikey_open(&m, lab_ring(), span_of(SERVER), NO_SPAN, &opened,
		       &fault))
		require(!memcmp(&opened.content.key, &key, sizeof(key)));
	mikey_close(&opened);
}

static void seed_parameters(void)
{
	key_parameters_put(&out, KEY_MUSIK, &parameters, 0x7c);
	seed();
}

static void fuzz_parameters(struct span in)
{
	struct key_parameters p;

	if (!key_parameters_parse(in, KEY_MUSIK, &p, &fault))
		return;
	key_parameters_put(&out, KEY_MUSIK, &p, 0);
	require(key_parameters_parse(buf_view(&out), KEY_MUSIK, &p, &fault));
	key_parameters_put(&again, KEY_MUSIK, &p, 0);
	require(span_eq(buf_view(&out), buf_view(&again)));
}

static void seed_protect(void)
{
	struct kms_identity own;
	struct series s;

	kms_find_own(lab_ring(), NO_SPAN, span_of(BOB), LAB_NOW, &own, &fault);
	for (int signs = 0; signs < 2; signs++) {
		series_init(&s, &key);
		series_begin(&s, 3, LAB_NOW);
		s.signer = signs ? &own : NULL;
		series_put_all(&s, span_of("content"), &out, &fault);
		seed();
	}
}

static void fuzz_protect(struct span in)
{
	struct series s;

	series_init(&s, &key);
	s.ring = lab_ring();
	s.sender = span_of(BOB);
	if (series_take_all(&s, in, &out, &fault))
		require(span_eq(buf_view(&out), span_of("content")));
}

static void seed_kms(void)
{
	struct kms_certificate c = *lab_ring()->certificates;

	snprintf(c.domains, sizeof(c.domains), "example.org a.test");
	c.validity = (struct kms_validity){ 1, LAB_NOW, true };
	kms_put_certificate(&out, &c, LAB_NOW);
	seed();
	kms_put_sets(&out, lab_ring()->sets, 1, LAB_NOW);
	seed();
}

static void fuzz_kms(struct span in)
{
	struct keyring ring = {};
	struct kms_identity who;

	if (!kms_read(&ring, in, &fault))
		return;
	if (ring.certificate_count)
		kms_find_peer(&ring, span_of(ring.certificates->uri),
			      span_of(BOB), LAB_NOW, &who, &fault);
	keyring_free(&ring);
}

static const struct mbms_address group = { false, { 239, 1, 2, 3 }, 5000 };

static void seed_control(void)
{
	struct mbms_control m = {
		.has_ssrc = true,
		.group = span_of("sip:g"),
		.tmgis = { { .len = 6 }, { .len = 3 } },
		.tmgi_count = 2,
		.has_subchannel = true,
		.address = group,
		.monitoring = MONITORING_ON,
	};

	for (; m.subtype <= MBMS_ANNOUNCEMENT; m.subtype++)
		mbms_control_put(&out, &m);
	seed();
}

static void fuzz_control(struct span in)
{
	struct mbms_control m;

	while (mbms_control_next(&in, &m))
		mbms_control_put(&out, &m);
	for (in = buf_view(&out); mbms_control_next(&in, &m);)
		mbms_control_put(&again, &m);
	require(span_eq(buf_view(&out), buf_view(&again)));
}

static void seed_usage(void)
{
	const struct tmgi_list list = { { { .len = 6 } }, 1 };
	const struct mbms_usage usage = {
		.statuses = { { true, FLAG_TRUE, { "sip:s" }, 1, list } },
		.status_count = 1,
		.suspension = { FLAG_FALSE, list, list },
		.announcements = { { { .len = 3 },
				     70,
				     1,
				     { 1 },
				     1,
				     2,
				     FLAG_TRUE,
				     false } },
		.announcement_count = 1,
		.download = MUSIK_EXPLICIT,
		.groups = { "sip:g" },
		.group_count = 1,
	};

	mbms_usage_put(&out, &usage);
	seed();
}

static void fuzz_usage(struct span in)
{
	struct mbms_usage usage;

	if (!mbms_usage_parse(in, &usage, &fault))
		return;
	mbms_usage_put(&out, &usage);
	mbms_usage_free(&usage);
	require(mbms_usage_parse(buf_view(&out), &usage, &fault));
	mbms_usage_put(&again, &usage);
	mbms_usage_free(&usage);
	require(span_eq(buf_view(&out), buf_view(&again)));
}

static void seed_sdp(void)
{
	mbms_sdp_put(&out, &group, 1, span_of("key"));
	seed();
}

static void fuzz_sdp(struct span in)
{
	struct mbms_sdp sdp, back;

	if (mbms_sdp_parse(in, MBMS_CONTROL_LINE, &sdp))
		return;
	mbms_sdp_put(&out, &sdp.address, 1, sdp.mikey);
	require(!mbms_sdp_parse(buf_view(&out), MBMS_CONTROL_LINE, &back));
	require(mbms_address_equal(&sdp.address, &back.address));
}

static const struct target {
	const char *name;
	void (*seed)(void);
	void (*fuzz)(struct span in);
} targets[] = {
	{ "mikey", seed_mikey, fuzz_mikey },
	{ "parameters", seed_parameters, fuzz_parameters },
	{ "protect", seed_protect, fuzz_protect },
	{ "kms", seed_kms, fuzz_kms },
	{ "control", seed_control, fuzz_control },
	{ "usage", seed_usage, fuzz_usage },
	{ "sdp", seed_sdp, fuzz_sdp },
}, *target;

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
	for (size_t i = 0; i < ARRAY_SIZE(targets); i++) {
		if (span_is(span_of(getenv("TARGET")), targets[i].name))
			target = &targets[i];
	}
	require(target && getenv("SEEDS"));
	target->seed();
	return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	buf_free(&out);
	buf_free(&again);
	target->fuzz(span_at(data, size));
	return 0;
}
