// SPDX-License-Identifier: GPL-2.0-or-later
/* The doctor's checks of the module, its cipher and its keys. */
#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <stdlib.h>
#include <sys/utsname.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/textfile.h"
#include "doctor.h"

#define SETTING_MAX 4096
#define ANSWER_MAX 512

/* The first line of a file of the kernel's, or "". */
static char *read_setting(const char *path)
{
	struct textfile file;
	const char *line = textfile_read(&file, path, SETTING_MAX) ?
				   NULL :
				   textfile_line(&file);
	char *copy = xstrdup(line ?: "");

	textfile_free(&file);
	return copy;
}

static bool is_locked_down(void)
{
	char *modes = read_setting("/sys/kernel/security/lockdown");
	bool locked = *modes && !strstr(modes, "[none]");

	free(modes);
	return locked;
}

/*
 * Asking for the netlink family has had the kernel run @loader, in silence.
 * Run it again for the first line of what it says, which is in English.
 */
static void ask_loader(char *loader, char answer[ANSWER_MAX])
{
	char *const words[] = { loader, "--use-blacklist", MCDATA_FAMILY_NAME,
				NULL };
	char *const environment[] = { "PATH=/usr/sbin:/usr/bin:/sbin:/bin",
				      NULL };
	posix_spawn_file_actions_t actions;
	int ends[2], err;
	FILE *output;
	pid_t pid;

	*answer = '\0';
	if (pipe2(ends, O_CLOEXEC))
		return;
	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
	posix_spawn_file_actions_adddup2(&actions, ends[1], STDERR_FILENO);
	err = posix_spawn(&pid, loader, &actions, NULL, words, environment);
	posix_spawn_file_actions_destroy(&actions);
	close(ends[1]);
	output = must(fdopen(ends[0], "r"));
	if (fgets(answer, ANSWER_MAX, output))
		answer[strcspn(answer, "\n")] = '\0';
	fclose(output);
	if (!err)
		waitpid(pid, NULL, 0);
}

static bool wants_signature(const char *answer)
{
	return strstr(answer, strerror(EKEYREJECTED)) ||
	       strstr(answer, strerror(ENOKEY)) ||
	       (strstr(answer, strerror(EPERM)) && is_locked_down());
}

static void explain_absence(struct doctor *doctor)
{
	/* A daemon carries short data and files without it. */
	enum result result = doctor->probe.daemon_error ? RESULT_ERROR :
							  RESULT_WARNING;
	char *loader = read_setting("/proc/sys/kernel/modprobe");
	char answer[ANSWER_MAX];
	struct utsname system;

	ask_loader(loader, answer);
	free(loader);
	uname(&system);
	if (wants_signature(answer)) {
		doctor_note(
			doctor, CHECK_MODULE, RESULT_ERROR,
			"refused: this kernel takes only modules signed with a key that it trusts, as under Secure Boot");
		doctor_advise(
			doctor,
			"Run \"mokutil --import /var/lib/dkms/mok.pub\", reboot, and confirm the key at the console.");
	} else if (strstr(answer, "not found")) {
		doctor_note(
			doctor, CHECK_MODULE, result,
			"not installed for Linux %s; IPcon and MBMS need it",
			system.release);
		doctor_advise(
			doctor,
			"Install mcdata-dkms and linux-headers-%s, then run \"dkms autoinstall\" and \"modprobe mcdata\".",
			system.release);
	} else {
		doctor_note(doctor, CHECK_MODULE, result,
			    "not loaded; IPcon and MBMS need it%s%s",
			    *answer ? "; " : "", answer);
		doctor_advise(
			doctor,
			"Run \"modprobe mcdata\" as root, outside any container. If that fails, dmesg has the cause.");
	}
}

void doctor_check_module(struct doctor *doctor)
{
	int err = doctor->probe.module_error;

	if (!err) {
		doctor_note(doctor, CHECK_MODULE, RESULT_OK, "loaded");
	} else if (err == -EPROTONOSUPPORT) {
		explain_absence(doctor);
	} else {
		doctor_note(
			doctor, CHECK_MODULE, RESULT_WARNING,
			"it cannot be read, so its objects are not checked: %s",
			mcdata_strerror(NULL, err));
		doctor_advise(doctor, "Run \"sudo mcdata doctor\".");
	}
}

/* "generic-gcm-aesni" is not among them, whatever its name suggests. */
static bool is_slow(const char *driver)
{
	static const char *const in_plain_code[] = {
		"ghash-generic", "aes-generic", "aes-fixed-time",
		"(aes-arm)",	 "(aes-arm64)",
	};

	for (size_t i = 0; i < ARRAY_SIZE(in_plain_code); i++) {
		if (strstr(driver, in_plain_code[i]))
			return true;
	}
	return false;
}

static void check_cipher(struct doctor *doctor, const struct mcdata_mbms *mbms)
{
	for (uint32_t i = 0; i < mbms->n_keys; i++) {
		const char *driver = mbms->keys[i].driver ?:
							    "an unknown driver";

		if (!is_slow(driver)) {
			doctor_note(doctor, CHECK_CIPHER, RESULT_OK,
				    "AES-GCM is done by %s", driver);
			continue;
		}
		doctor_note(doctor, CHECK_CIPHER, RESULT_WARNING,
			    "subchannel %s has the slow cipher %s", mbms->name,
			    driver);
		doctor_advise(
			doctor,
			"Run \"modprobe aesni_intel\" (on ARM, \"modprobe ghash-ce\"), then add its keys again. A virtual machine needs the host's CPU model.");
		return;
	}
}

static int check_subchannel(const struct mcdata_mbms *mbms, void *doctor)
{
	bool usable = !mbms->send && mbms->n_keys;

	check_cipher(doctor, mbms);
	for (uint32_t i = 0; i < mbms->n_keys; i++)
		usable |= mbms->keys[i].active;
	if (usable) {
		doctor_note(doctor, CHECK_KEYS, RESULT_OK,
			    "none is missing or has expired");
	} else if (!mbms->plain) {
		doctor_note(
			doctor, CHECK_KEYS, RESULT_ERROR,
			"subchannel %s has no key in use, so nothing passes",
			mbms->name);
		doctor_advise(doctor,
			      "Run \"mcdata mbms key %s %s mki HEX%s\".",
			      mbms->n_keys ? "use" : "add", mbms->name,
			      mbms->n_keys ? "" : " key-file FILE");
	}
	return 0;
}

void doctor_check_subchannel_keys(struct doctor *doctor)
{
	struct cli *cli = doctor->cli;

	doctor_note(doctor, CHECK_CIPHER, RESULT_SKIPPED,
		    "no subchannel has a key");
	cli_result(cli,
		   mcdata_mbms_dump(cli->kernel, NULL, check_subchannel,
				    doctor),
		   NULL, NULL);
}
