// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Decoding is done here and not by iconv(), whose buffers cannot be wiped.
 */
#include "common/textfile.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/util.h"

#define BYTE_ORDER_MARK 0xfeff
#define NO_BREAK_SPACE 0xa0
#define DOS_END_OF_FILE 0x1a
#define INVALID UINT32_MAX

enum encoding {
	UTF8,
	UTF16_LE,
	UTF16_BE,
};

struct input {
	const uint8_t *at, *end;
	enum encoding encoding;
};

static void wipe_and_free(void *data, size_t len)
{
	if (data)
		explicit_bzero(data, len);
	free(data);
}

void textfile_free(struct textfile *file)
{
	wipe_and_free(file->text, file->len);
	file->text = NULL;
	file->len = 0;
	file->next = 0;
}

static __printf(2, 3) void fail(struct textfile *file, const char *format, ...)
{
	va_list ap;

	textfile_free(file);
	va_start(ap, format);
	vsnprintf(file->error, sizeof(file->error), format, ap);
	va_end(ap);
}

/* With no mark, UTF-16 shows in the zero half of its first character. */
static enum encoding detect(const uint8_t *data, size_t len)
{
	if (len < 2)
		return UTF8;
	if ((data[0] == 0xff && data[1] == 0xfe) || (data[0] && !data[1]))
		return UTF16_LE;
	if ((data[0] == 0xfe && data[1] == 0xff) || (!data[0] && data[1]))
		return UTF16_BE;
	return UTF8;
}

static bool is_surrogate(uint32_t c)
{
	return c >= 0xd800 && c <= 0xdfff;
}

static uint32_t get_utf8(struct input *in)
{
	static const uint32_t least[] = { 0, 0x80, 0x800, 0x10000 };
	uint32_t c = *in->at++;
	int more;

	if (c < 0x80)
		return c;
	more = c >= 0xf0 ? 3 : c >= 0xe0 ? 2 : 1;
	if (c < 0xc0 || c > 0xf4 || in->end - in->at < more)
		return INVALID;
	c &= 0x3f >> more;
	for (int i = 0; i < more; i++) {
		if ((*in->at & 0xc0) != 0x80)
			return INVALID;
		c = c << 6 | (*in->at++ & 0x3f);
	}
	return c < least[more] || c > 0x10ffff || is_surrogate(c) ? INVALID : c;
}

static uint32_t get_unit(struct input *in)
{
	const uint8_t *at = in->at;

	if (in->end - at < 2)
		return INVALID;
	in->at += 2;
	if (in->encoding == UTF16_LE)
		return at[1] << 8 | at[0];
	return at[0] << 8 | at[1];
}

static uint32_t get_utf16(struct input *in)
{
	uint32_t high = get_unit(in), low;

	if (!is_surrogate(high))
		return high;
	low = get_unit(in);
	if (high >= 0xdc00 || !is_surrogate(low) || low < 0xdc00)
		return INVALID;
	return 0x10000 + ((high & 0x3ff) << 10 | (low & 0x3ff));
}

static void put_utf8(struct textfile *file, uint32_t c)
{
	static const uint8_t lead[] = { 0, 0xc0, 0xe0, 0xf0 };
	int more = (c >= 0x80) + (c >= 0x800) + (c >= 0x10000);

	file->text[file->len++] = lead[more] | c >> 6 * more;
	while (more--)
		file->text[file->len++] = 0x80 | (c >> 6 * more & 0x3f);
}

/* Most of any file: a run of printable ASCII, which needs no decoding. */
static size_t copy_ascii(struct textfile *file, struct input *in)
{
	const uint8_t *at = in->at;
	size_t len;

	while (at < in->end && *at >= ' ' && *at <= '~')
		at++;
	len = at - in->at;
	memcpy(file->text + file->len, in->at, len);
	file->len += len;
	in->at = at;
	return len;
}

int textfile_decode(struct textfile *file, const void *data, size_t len)
{
	struct input in = { data, (const uint8_t *)data + len,
			    detect(data, len) };
	unsigned int line = 1;
	bool after_cr = false;

	memset(file, 0, sizeof(*file));
	/* Two octets of UTF-16 make at most three of UTF-8. */
	file->text = malloc(len + (in.encoding == UTF8 ? 0 : len / 2) + 1);
	if (!file->text) {
		fail(file, "%s", strerror(ENOMEM));
		return -ENOMEM;
	}

	while (in.at < in.end) {
		uint32_t c;

		if (in.encoding == UTF8 && copy_ascii(file, &in)) {
			after_cr = false;
			continue;
		}
		c = in.encoding == UTF8 ? get_utf8(&in) : get_utf16(&in);
		if (!c || c == INVALID) {
			fail(file, "line %u: %s; save the file as UTF-8 text",
			     line,
			     c ? "not valid UTF-8 or UTF-16" :
				 "a NUL character, as in a binary or UTF-32 file");
			return -EILSEQ;
		}
		if (c == '\r' || (c == '\n' && !after_cr)) {
			put_utf8(file, '\n');
			line++;
		} else if (c == NO_BREAK_SPACE) {
			put_utf8(file, ' ');
		} else if (c != '\n' && c != BYTE_ORDER_MARK &&
			   (c != DOS_END_OF_FILE || in.at < in.end)) {
			put_utf8(file, c);
		}
		after_cr = c == '\r';
	}
	file->text[file->len] = '\0';
	return 0;
}

/* Read to the end into @raw. realloc() would leave copies behind. */
static int read_all(int fd, size_t limit, struct textfile *raw)
{
	size_t size = 0, first = 4096;
	struct stat st;

	if (!fstat(fd, &st) && S_ISREG(st.st_mode)) {
		if ((uintmax_t)st.st_size > limit)
			return -EFBIG;
		first += st.st_size;
	}
	while (raw->len <= limit) {
		ssize_t got;

		if (raw->len == size) {
			char *larger;

			size = size ? 2 * size : first;
			if (size > limit)
				size = limit + 1;
			larger = malloc(size);
			if (!larger)
				return -ENOMEM;
			if (raw->text)
				memcpy(larger, raw->text, raw->len);
			wipe_and_free(raw->text, raw->len);
			raw->text = larger;
		}
		got = read(fd, raw->text + raw->len, size - raw->len);
		if (!got)
			return 0;
		if (got > 0)
			raw->len += got;
		else if (errno != EINTR)
			return -errno;
	}
	return -EFBIG;
}

int textfile_read_raw(struct textfile *file, const char *path, size_t limit)
{
	bool is_stdin = !strcmp(path, "-");
	int fd = is_stdin ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
	int err;

	memset(file, 0, sizeof(*file));
	err = fd < 0 ? -errno : read_all(fd, limit, file);
	if (fd >= 0 && !is_stdin)
		close(fd);
	if (err == -EFBIG)
		fail(file, "larger than the limit of %zu octets", limit);
	else if (err)
		fail(file, "%s", strerror(-err));
	return err;
}

int textfile_read(struct textfile *file, const char *path, size_t limit)
{
	int err = textfile_read_raw(file, path, limit);
	struct textfile raw = *file;

	if (!err)
		err = textfile_decode(file, raw.text, raw.len);
	textfile_free(&raw);
	return err;
}

char *textfile_line(struct textfile *file)
{
	char *line, *end;

	if (file->next >= file->len)
		return NULL;
	line = file->text + file->next;
	end = strchrnul(line, '\n');
	*end = '\0';
	file->next = end + 1 - file->text;
	file->line++;
	return line;
}
