/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A small model of the module's configuration, behind the mock. It keeps raw
 * attributes, so it shares no table with libmcdata, and refuses what two
 * objects cannot both have.
 */
#ifndef TEST_MODEL_H
#define TEST_MODEL_H

#include "mock.h"

struct model {
	unsigned int changes; /* requests other than reads */
	unsigned int refuse; /* the change that fails, from 1; 0 for none */
};

extern struct model model;

/* Reset the mock, and start with no objects. */
void model_reset(void);
/* Every setting of every object, for comparison. The caller frees it. */
char *model_describe(void);

#endif /* TEST_MODEL_H */
