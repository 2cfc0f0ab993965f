// SPDX-License-Identifier: GPL-2.0-or-later
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "proto/text.h"
#include "service/log.h"

#define PEER_LINES_PER_SECOND 20

int log_level = LOG_INFO;

static bool goes_to_journal(void)
{
	const char *stream = getenv("JOURNAL_STREAM");
	struct stat st;
	char ours[48];

	if (!stream || fstat(STDERR_FILENO, &st))
		return false;
	snprintf(ours, sizeof(ours), "%ju:%ju", (uintmax_t)st.st_dev,
		 (uintmax_t)st.st_ino);
	return !strcmp(stream, ours);
}

static __printf(2, 0) void write_line(int level, const char *fmt, va_list ap)
{
	struct buf line = {};
	char text[1024];

	if (level > log_level)
		return;
	vsnprintf(text, sizeof(text), fmt, ap);
	if (goes_to_journal())
		buf_printf(&line, "<%d>", level);
	else
		buf_printf(&line, "%s: ", program_invocation_short_name);
	text_escape(&line, span_of(text));
	buf_byte(&line, '\n');
	fwrite(line.p, 1, line.n, stderr);
	buf_free(&line);
}

void log_at(int level, const char *fmt, ...)
{
	va_list ap;

	va_start(ap, fmt);
	write_line(level, fmt, ap);
	va_end(ap);
}

void log_peer(const char *fmt, ...)
{
	static unsigned int lines;
	static time_t second;
	time_t now = time(NULL);
	va_list ap;

	if (second != now) {
		second = now;
		lines = 0;
	}
	if (++lines == PEER_LINES_PER_SECOND + 1)
		log_at(LOG_WARNING, "too many warnings; leaving some out");
	if (lines > PEER_LINES_PER_SECOND)
		return;
	va_start(ap, fmt);
	write_line(LOG_WARNING, fmt, ap);
	va_end(ap);
}
