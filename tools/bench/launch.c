// SPDX-License-Identifier: GPL-2.0-or-later
/* Run a command as a round, to profile it. */

#include <err.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common.h"
#include "rounds.h"

static char **command;

static void launch(void)
{
	int status;
	pid_t pid;

	if (posix_spawnp(&pid, command[0], NULL, NULL, command, environ))
		errx(1, "cannot run %s", command[0]);
	must(waitpid(pid, &status, 0), "waitpid");
	if (status)
		errx(1, "%s failed", command[0]);
}

int main(int argc, char **argv)
{
	if (argc < 4)
		errx(2, "usage: launch TIMED SAMPLED COMMAND...");
	command = argv + 3;
	run_rounds(launch, number(argv[1]), number(argv[2]));
	return 0;
}
