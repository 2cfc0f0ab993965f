// SPDX-License-Identifier: GPL-2.0-only
/* Misbehave on request, to prove that the guest harness notices. */

#include <linux/module.h>
#include <linux/mutex.h>
#include <linux/slab.h>
#include <linux/string.h>

static char *fault = "";
module_param(fault, charp, 0);

static DEFINE_MUTEX(first);
static DEFINE_MUTEX(second);

static void lock_both(struct mutex *outer, struct mutex *inner)
{
	mutex_lock(outer);
	mutex_lock(inner);
	mutex_unlock(inner);
	mutex_unlock(outer);
}

/* The compiler must not see through these faults and remove them. */
static char *allocate(void)
{
	char *block = kzalloc(64, GFP_KERNEL);

	OPTIMIZER_HIDE_VAR(block);
	return block;
}

static int __init faults_init(void)
{
	int bits = 40, i;
	char *block = NULL;

	OPTIMIZER_HIDE_VAR(bits);
	OPTIMIZER_HIDE_VAR(block);

	if (!strcmp(fault, "warning")) {
		WARN_ON(1);
	} else if (!strcmp(fault, "oops")) {
		WRITE_ONCE(*block, 1);
	} else if (!strcmp(fault, "kasan")) {
		WRITE_ONCE(allocate()[64], 1);
	} else if (!strcmp(fault, "ubsan")) {
		pr_info("%d\n", 1 << bits);
	} else if (!strcmp(fault, "lockdep")) {
		lock_both(&first, &second);
		lock_both(&second, &first);
	} else if (!strcmp(fault, "leak")) {
		for (i = 0; i < 8; i++)
			WRITE_ONCE(*allocate(), 1);
	}
	return 0;
}
module_init(faults_init);

MODULE_DESCRIPTION("Deliberate faults for testing the guest harness");
MODULE_LICENSE("GPL");
