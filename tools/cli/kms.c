// SPDX-License-Identifier: GPL-2.0-or-later
/* mcdata kms: a key management server for a laboratory, kept in a directory. */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "args.h"
#include "key.h"
#include "key_file.h"
#include "key_report.h"
#include "proto/hex.h"
#include "proto/key_status.h"
#include "proto/secret.h"

#define MASTER_NAME "master.key"
#define CERTIFICATE_NAME "certificate.xml"
#define MASTER_FORMAT "mcdata-kms-master 1"
#define DEFAULT_PERIOD (30 * 24 * 3600)
#define DEFAULT_PERIODS 2
#define PERIODS_MAX 256

struct lab {
	char *master_path, *certificate_path;
	struct ibc_master master;
};

static void lab_start(struct lab *lab, const char *dir)
{
	prctl(PR_SET_DUMPABLE, 0);
	lab->master_path = xprintf("%s/" MASTER_NAME, dir);
	lab->certificate_path = xprintf("%s/" CERTIFICATE_NAME, dir);
}

static void lab_end(struct lab *lab)
{
	free(lab->master_path);
	free(lab->certificate_path);
	wipe(lab);
}

static void parse_init(struct cli *cli, struct kms_certificate *c)
{
	static const char *const words[] = { "period", "offset", "domain",
					     NULL };

	while (args_more(cli)) {
		int word = args_choice(cli, words);
		size_t used = strlen(c->domains);
		const char *domain;

		if (word == 0) {
			c->period = args_time(cli) / 1000;
			if (!c->period)
				args_bad_value(cli, "a time of at least 1s");
		} else if (word == 1) {
			c->offset = args_number(cli, 0, NTP_EPOCH);
		} else {
			domain = key_take_uri(cli);
			if (domain && used + strlen(domain) >= KMS_DOMAINS_MAX)
				cli_usage(cli, "too many domains");
			else if (domain)
				sprintf(c->domains + used, " %s", domain);
		}
	}
}

static void write_lab(struct cli *cli, const struct lab *lab,
		      const struct kms_certificate *certificate)
{
	struct buf text = {}, xml = {};

	secret_reserve(&text, 4 * sizeof(lab->master));
	buf_str(&text, MASTER_FORMAT "\n");
	hex_put(&text, lab->master.z, sizeof(lab->master.z));
	buf_byte(&text, '\n');
	hex_put(&text, lab->master.ksak, sizeof(lab->master.ksak));
	buf_byte(&text, '\n');
	kms_put_certificate(&xml, certificate, time(NULL));
	if (key_file_write(cli, lab->master_path, buf_view(&text), 0600,
			   false) &&
	    !key_file_write(cli, lab->certificate_path, buf_view(&xml), 0644,
			    false))
		unlink(lab->master_path);
	secret_buf_free(&text);
	buf_free(&xml);
}

static void run_init(struct cli *cli)
{
	struct kms_certificate certificate = { .period = DEFAULT_PERIOD };
	const char *dir = args_value(cli, "a directory");
	const char *uri = key_take_uri(cli), *error;
	struct lab lab;

	parse_init(cli, &certificate);
	if (!cli_parsed(cli))
		return;
	if (mkdir(dir, 0700) && errno != EEXIST) {
		cli_fail(cli, "%s: %s", dir, strerror(errno));
		return;
	}
	lab_start(&lab, dir);
	snprintf(certificate.uri, sizeof(certificate.uri), "%s", uri);
	error = ibc_make_master(&lab.master, &certificate.keys);
	if (error)
		cli_fail(cli, "%s", error);
	else
		write_lab(cli, &lab, &certificate);
	lab_end(&lab);
}

static bool read_master(struct cli *cli, struct lab *lab)
{
	struct buf text = {};
	struct span rest;

	if (key_file_is_exposed(lab->master_path))
		cli_fail(cli, "%s: it is not private; use chmod 600",
			 lab->master_path);
	if (cli->status || !key_file_read(cli, lab->master_path, &text))
		return false;
	rest = span_trim(buf_view(&text));
	if (!span_is(span_trim(span_cut(&rest, '\n')), MASTER_FORMAT) ||
	    !hex_parse(rest, &lab->master, sizeof(lab->master)))
		cli_fail(cli, "%s: not in the format \"" MASTER_FORMAT "\"",
			 lab->master_path);
	secret_buf_free(&text);
	return !cli->status;
}

struct order {
	const char *user, *path;
	int64_t from;
	size_t periods;
};

static void issue(struct cli *cli, const struct lab *lab,
		  const struct keyring *ring, const struct order *order)
{
	const struct kms_certificate *certificate = ring->certificates;
	struct kms_key_set *sets = xzalloc(order->periods * sizeof(*sets));
	uint64_t first = kms_period_number(certificate, order->from);
	struct buf xml = {};
	struct fault fault;
	bool good = first + order->periods <= KMS_PERIOD_MAX ||
		    reject(&fault, "the number of the key period is too large");

	for (size_t i = 0; good && i < order->periods; i++)
		good = kms_issue(&sets[i], &lab->master, certificate,
				 order->user, first + i, &fault);
	if (good && !kms_check_set(ring, sets, &fault))
		good = reject(&fault, "%s does not belong to %s",
			      lab->master_path, lab->certificate_path);
	if (good) {
		kms_put_sets(&xml, sets, order->periods, time(NULL));
		key_file_write(cli, order->path, buf_view(&xml), 0600, true);
	} else {
		cli_fail(cli, "%s", fault.text);
	}
	secret_buf_free(&xml);
	secret_free(sets);
}

static bool is_same_file(const char *a, const char *b)
{
	struct stat x, y;

	return !stat(a, &x) && !stat(b, &y) && x.st_dev == y.st_dev &&
	       x.st_ino == y.st_ino;
}

static void run_issue(struct cli *cli)
{
	static const char *const words[] = { "periods", "start", NULL };
	struct order order = { .from = time(NULL), .periods = DEFAULT_PERIODS };
	const char *dir = args_value(cli, "a directory");
	struct keyring ring = {};
	struct lab lab;

	order.user = key_take_uri(cli);
	order.path = args_value(cli, "a file to write");
	while (args_more(cli)) {
		if (!args_choice(cli, words))
			order.periods = args_number(cli, 1, PERIODS_MAX);
		else
			order.from = key_take_date(cli);
	}
	if (!cli_parsed(cli))
		return;
	lab_start(&lab, dir);
	if (!strcmp(order.path, "-"))
		cli_usage(cli, "secret keys are written only to a file");
	else if (is_same_file(order.path, lab.master_path) ||
		 is_same_file(order.path, lab.certificate_path))
		cli_fail(cli, "%s is the KMS's own file", order.path);
	else if (read_master(cli, &lab) &&
		 key_file_load(cli, lab.certificate_path, &ring) &&
		 ring.certificate_count != 1)
		cli_fail(cli, "%s must hold one certificate",
			 lab.certificate_path);
	else if (!cli->status)
		issue(cli, &lab, &ring, &order);
	keyring_free(&ring);
	lab_end(&lab);
}

static void show(struct cli *cli, json_t *json,
		 const struct kms_validity *validity)
{
	output_json_set(json, "activation", report_time(validity->from));
	output_json_set(json, "expiry", report_time(validity->to));
	output_json_set(json, "status",
			json_string(key_status(validity->revoked,
					       validity->from, validity->to)));
	if (cli->json) {
		output_json_item(cli, json);
		return;
	}
	report_print(cli, json);
	fputc('\n', cli->out);
	json_decref(json);
}

static json_t *domains_json(const struct kms_certificate *certificate)
{
	struct span rest = span_trim(span_of(certificate->domains));
	json_t *list = json_array();

	while (rest.n)
		json_array_append_new(list, report_text(span_word(&rest)));
	return list;
}

static void show_ring(struct cli *cli, const struct keyring *ring)
{
	struct fault fault, first = {};

	for (size_t i = 0; i < ring->certificate_count; i++) {
		const struct kms_certificate *c = &ring->certificates[i];

		show(cli,
		     json_pack("{s:s,s:s,s:I,s:I,s:I,s:o}", "kind",
			       "certificate", "kms", c->uri, "period",
			       (json_int_t)c->period, "offset",
			       (json_int_t)c->offset, "key-period",
			       (json_int_t)kms_period_number(c, time(NULL)),
			       "domains", domains_json(c)),
		     &c->validity);
	}
	for (size_t i = 0; i < ring->set_count; i++) {
		const struct kms_key_set *set = &ring->sets[i];
		bool good = kms_check_set(ring, set, &fault);

		show(cli,
		     json_pack("{s:s,s:s,s:s,s:I,s:o,s:b}", "kind", "key-set",
			       "kms", set->kms_uri, "user", set->user,
			       "key-period", (json_int_t)set->number, "uid",
			       report_hex(set->uid, UID_LEN), "valid", good),
		     &set->validity);
		if (!good && !*first.text)
			first = fault;
	}
	output_json_end(cli);
	if (cli_flush(cli) && *first.text)
		cli_fail(cli, "%s", first.text);
}

static void run_show(struct cli *cli)
{
	struct keyring ring = {};

	do {
		const char *path = args_value(cli, "a file name");

		if (path)
			key_file_load(cli, path, &ring);
	} while (args_more(cli));
	if (cli_parsed(cli))
		show_ring(cli, &ring);
	keyring_free(&ring);
}

const struct command kms_verbs[] = {
	{
		.name = "init",
		.run = run_init,
		.usage = "DIR KMS-URI [period TIME] [offset SECONDS]\n"
			 "[domain DOMAIN ...]",
		.summary =
			"Make the master secrets and the certificate of a KMS",
		.help = "Writes DIR/master.key and DIR/certificate.xml, and replaces neither. Users' keys\n"
			"change every period, 30d by default. With domains, the certificate vouches only\n"
			"for identities in them.\n",
	},
	{
		.name = "issue",
		.run = run_issue,
		.usage = "DIR USER-URI FILE [periods N] [start DATE]",
		.summary = "Write the key sets of one identity",
		.help = "FILE gets mode 600. It holds the keys of N periods, 2 by default, starting with\n"
			"the one that holds DATE, or the present one.\n",
	},
	{
		.name = "show",
		.run = run_show,
		.flags = COMMAND_JSON,
		.usage = "FILE [FILE ...]",
		.summary = "Check and list the documents of any KMS",
		.help = "Each key set is checked against its certificate. No secret is shown.\n",
	},
	{},
};
