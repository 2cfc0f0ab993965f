// SPDX-License-Identifier: GPL-2.0-or-later
#include "unit.h"

void assert_span(struct span got, struct span wanted)
{
	if (!span_eq(got, wanted))
		fail_msg("\"%.*s\" is not \"%.*s\"", (int)got.n, got.p,
			 (int)wanted.n, wanted.p);
}

int main(void)
{
	cmocka_set_message_output(CM_OUTPUT_TAP);
	return run_frames() + run_sender() + run_formats() > 0;
}
