// SPDX-License-Identifier: GPL-2.0-or-later
#include "corpus.h"

#include <err.h>
#include <stdio.h>
#include <stdlib.h>

/* On standard input, each sample follows its length as a native u16. */
const struct corpus *corpus_read(void)
{
	static struct corpus corpus;
	uint16_t len;

	while (fread(&len, sizeof(len), 1, stdin)) {
		struct sample *sample = &corpus.samples[corpus.count];

		if (corpus.count++ == CORPUS_MAX || len > SAMPLE_MAX)
			errx(1, "the corpus is too large");
		sample->len = len;
		if (!fread(sample->data, len, 1, stdin))
			errx(1, "a sample is empty or cut short");
	}
	if (!corpus.count)
		errx(1, "the corpus is empty");
	return &corpus;
}

unsigned long number(const char *word)
{
	char *end;
	unsigned long value = strtoul(word, &end, 0);

	if (end == word || *end)
		errx(2, "%s is not an integer", word);
	return value;
}
