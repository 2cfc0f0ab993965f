// SPDX-License-Identifier: GPL-2.0-or-later
#include "key.h"

#include "args.h"
#include "proto/kms.h"

const char *key_take_uri(struct cli *cli)
{
	const char *word = args_value(cli, "a URI");

	if (word && !kms_is_uri(span_of(word)))
		args_bad_value(cli, "a URI of at most 255 octets");
	return word;
}

const struct command key_verbs[] = {
	{
		.name = "inspect",
		.run = key_inspect,
		.flags = COMMAND_JSON,
		.usage = "--kms-file FILE [--kms-file FILE ...] --from URI\n"
			 "[--show-secret] MESSAGE",
		.summary = "Explain a MIKEY-SAKKE message, or why it fails",
		.help = "MESSAGE is a file, or - for standard input, with an I_MESSAGE in binary, in\n"
			"base64 or as an a=key-mgmt line. The KMS files hold the certificates and the\n"
			"receiver's key set, in XML. --from is who must have signed it. Its age is shown,\n"
			"and is no reason to fail. No daemon is needed.\n",
	},
	{},
};
