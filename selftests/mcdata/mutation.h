/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef MUTATION_H
#define MUTATION_H

#include "corpus.h"

void mutation_seed(uint64_t seed);

/*
 * Fill @out with a damaged sample. Mostly the outer lengths and checksums are
 * mended afterwards, so that the damage gets as far as the module.
 */
void mutate_packet(const struct corpus *corpus, struct sample *out);
/* The message keeps its family, and always asks for an answer. */
void mutate_message(const struct corpus *corpus, struct sample *out);

#endif
