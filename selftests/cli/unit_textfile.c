// SPDX-License-Identifier: GPL-2.0-or-later
/* Text files, and the key files that are read through them. */
#include <iconv.h>
#include <sys/uio.h>
#include <unistd.h>

#include "../../tools/cli/mbms_key.h"
#include "unit.h"

#define KEY "000102030405060708090a0b0c0d0e0f"
#define SALT "101112131415161718191a1b"

/* The octets of a string literal, which may hold NULs */
#define OCTETS(text) ((struct iovec){ text, sizeof(text) - 1 })

static void reads_as(struct iovec data, const char *expected)
{
	struct textfile file;

	assert_int_equal(textfile_decode(&file, data.iov_base, data.iov_len),
			 0);
	assert_string_equal(file.text, expected);
	assert_int_equal(file.len, strlen(expected));
	textfile_free(&file);
}

static void is_refused(struct iovec data, const char *message)
{
	struct textfile file;

	assert_int_equal(textfile_decode(&file, data.iov_base, data.iov_len),
			 -EILSEQ);
	assert_contains(file.error, message);
	assert_null(file.text);
}

static void text_as_people_save_it(void **state)
{
	reads_as(OCTETS(""), "");
	reads_as(OCTETS("a\r\nb\rc\n\r\n"), "a\nb\nc\n\n");
	reads_as(OCTETS("\xef\xbb\xbfx\xc2\xa0y\n\x1a"), "x y\n");
	reads_as(OCTETS("\xff\xfex\0\r\0\n\0"), "x\n");
	reads_as(OCTETS("\xfe\xff\0x\xd8\x3d\xde\x92"), "x\xf0\x9f\x9a\x92");
	reads_as(OCTETS("x\0y\0"), "xy");
	reads_as(OCTETS("\0x\0y"), "xy");
}

static void bad_text_is_named_by_line(void **state)
{
	is_refused(OCTETS("ok\r\ncaf\xe9\n"), "line 2: not valid UTF-8");
	is_refused(OCTETS("\xc0\xaf"), "not valid");
	is_refused(OCTETS("\xed\xa0\x80"), "not valid");
	is_refused(OCTETS("\xf4\x90\x80\x80"), "not valid");
	is_refused(OCTETS("\xff\xfex\0y"), "not valid");
	is_refused(OCTETS("\xff\xfe\x3d\xd8x\0"), "not valid");
	is_refused(OCTETS("\xff\xfe\0\0x\0\0\0"), "UTF-32");
	is_refused(OCTETS("ab\n\n\0"), "line 3: a NUL");
}

static size_t convert(char *out, size_t size, const char *to,
		      const uint32_t *text, size_t count)
{
	iconv_t converter = iconv_open(to, "WCHAR_T");
	size_t in_left = count * sizeof(*text), left = size;
	char *in = (char *)text;

	assert_int_equal(iconv(converter, &in, &in_left, &out, &left), 0);
	iconv_close(converter);
	*out = '\0';
	return size - left;
}

static void any_text_decodes_as_iconv_encoded_it(void **state)
{
	static const char *const encodings[] = { "UTF-8", "UTF-16LE",
						 "UTF-16BE" };
	static const uint32_t ranges[][2] = {
		{ ' ', 0x7f },	    { 0xa1, 0x800 },	   { 0x800, 0xd800 },
		{ 0xe000, 0xfeff }, { 0x10000, 0x110000 },
	};

	for (int round = 0; round < 600; round++) {
		uint32_t text[40] = { 0xfeff };
		char data[200], expected[200];
		size_t count = 1 + unit_random(ARRAY_SIZE(text)), len;

		for (size_t i = 1; i < count; i++) {
			const uint32_t *range = ranges[unit_random(5)];

			text[i] = range[0] + unit_random(range[1] - range[0]);
		}
		convert(expected, sizeof(expected), "UTF-8", text + 1,
			count - 1);
		len = convert(data, sizeof(data), encodings[round % 3], text,
			      count);
		reads_as((struct iovec){ data, len }, expected);
	}
}

static int read_pipe(struct textfile *file, size_t len, size_t limit)
{
	char data[10000], path[32];
	int fds[2], err;

	memset(data, 'x', sizeof(data));
	assert_int_equal(pipe(fds), 0);
	assert_int_equal(write(fds[1], data, len), len);
	close(fds[1]);
	snprintf(path, sizeof(path), "/proc/self/fd/%d", fds[0]);
	err = textfile_read(file, path, limit);
	close(fds[0]);
	return err;
}

static void files_and_pipes_have_a_limit(void **state)
{
	const char *path = run_file("a\n\nb", 4);
	struct textfile file;

	assert_int_equal(textfile_read(&file, path, 3), -EFBIG);
	assert_contains(file.error, "limit of 3 octets");
	assert_int_equal(textfile_read(&file, path, 4), 0);
	assert_string_equal(textfile_line(&file), "a");
	assert_string_equal(textfile_line(&file), "");
	assert_string_equal(textfile_line(&file), "b");
	assert_int_equal(file.line, 3);
	assert_null(textfile_line(&file));
	textfile_free(&file);

	assert_int_equal(read_pipe(&file, 9001, 9000), -EFBIG);
	assert_int_equal(read_pipe(&file, 9000, 9000), 0);
	assert_int_equal(strspn(file.text, "x"), 9000);
	textfile_free(&file);
	assert_int_equal(textfile_read(&file, "/", 1 << 20), -EISDIR);
}

static int add_key(const char *text)
{
	return unit_run_file("mbms key add s mki 01020304 key-file", text);
}

static void key_files_reach_the_kernel(void **state)
{
	static const char *const files[] = {
		KEY SALT,
		"# key\r\n0x" KEY " # salt\r\n0X101112131415161718191A1B\r\n",
		KEY ",\t10:11:12:13:14:15:16:17:18:19:1a:1b\n\n",
	};
	uint8_t secret[28];

	for (size_t i = 0; i < sizeof(secret); i++)
		secret[i] = i;
	for (size_t i = 0; i < ARRAY_SIZE(files); i++) {
		assert_int_equal(add_key(files[i]), 0);
		assert_non_null(memmem(mock.request, mock.request->nlmsg_len,
				       secret, sizeof(secret)));
	}
	assert_int_equal(add_key(KEY KEY SALT), 0);
}

static void errors_quote_no_secret(void **state)
{
	assert_refused(add_key(KEY), 1, "32 hex digits; expected 56 or 88");
	assert_refused(add_key(KEY KEY KEY KEY), 1, "128 hex digits");
	assert_refused(add_key(KEY "\n" SALT "g"), 1, "line 2: not hex");
	assert_null(strstr(run_err, "0102"));
	assert_refused(run("mbms key add s mki 01020304 key-file " KEY SALT), 1,
		       "hidden");
	assert_refused(run("mbms key add s mki 01020304 " KEY SALT), 2,
		       "hidden");
	assert_refused(unit_run_file("batch", KEY SALT), 2, "hidden");
	assert_refused(unit_run_file("apply",
				     "00:01:02:03:04:05:06:07:08:09:0a:0b"),
		       2, "hidden");
}

int textfile_tests(void)
{
	const struct CMUnitTest tests[] = {
		UNIT(text_as_people_save_it),
		UNIT(bad_text_is_named_by_line),
		UNIT(any_text_decodes_as_iconv_encoded_it),
		UNIT(files_and_pipes_have_a_limit),
		UNIT(key_files_reach_the_kernel),
		UNIT(errors_quote_no_secret),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
