// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A file, checked as a batch and then applied over version-1.conf. It is either
 * reached or changes nothing, and what is then saved needs no change.
 */
#include "../../tools/cli/batch.h"
#include "fuzz.h"

static void check_batch(const char *path)
{
	struct batch batch = {};
	struct cli cli;

	run_begin(&cli);
	if (script_open(&cli, &batch.script, path))
		batch_check(&cli, &batch);
	batch_close(&cli, &batch);
	fuzz_check_run(run_end(&cli));
}

static void must_succeed(int status)
{
	if (!status)
		return;
	fputs(run_err, stderr);
	abort();
}

static void must_hold(const char *path)
{
	model.changes = 0;
	must_succeed(run("apply %s", path));
	assert(!model.changes);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len)
{
	const char *path = run_file(data, len);
	static char *start;
	char *after;
	int status;

	if (!start || model.changes) {
		model_reset();
		must_succeed(run("apply selftests/cli/version-1.conf"));
		free(start);
		start = model_describe();
		model.changes = 0;
	}
	check_batch(path);
	status = run("apply %s", path);
	fuzz_check_run(status);
	if (!status) {
		must_hold(path);
		must_succeed(run("save"));
		must_hold(run_file(run_out, strlen(run_out)));
		free(start);
		start = NULL;
	} else if (model.changes) {
		after = model_describe();
		assert(!strcmp(start, after));
		free(after);
	}
	return 0;
}
