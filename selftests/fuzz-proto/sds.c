// SPDX-License-Identifier: GPL-2.0-or-later
/* The binary messages: writing what was read gives a fixed point. */
#include "fuzz.h"
#include "proto/sds.h"
#include "proto/text.h"

static void check_payload(struct span data)
{
	struct buf text = {}, back = {};
	double latitude, longitude;

	if (sds_location_parse(data, &latitude, &longitude))
		require(sds_location_put(&text, latitude, longitude));
	text.n = 0;
	text_repair(&text, data);
	require(text_valid(buf_view(&text)));
	text.n = 0;
	base64_encode(&text, data);
	require(base64_decode(&back, buf_view(&text)));
	require(span_eq(data, buf_view(&back)));
	base64_decode(&back, data);
	buf_free(&text);
	buf_free(&back);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct buf first = {}, second = {};
	struct sds_signal signal;
	struct sds_data payloads;

	if (!sds_signal_parse(span_at(data, size), &signal)) {
		sds_signal_put(&first, &signal);
		require(!sds_signal_parse(buf_view(&first), &signal));
		sds_signal_put(&second, &signal);
	} else if (!sds_data_parse(span_at(data, size), &payloads)) {
		for (size_t i = 0; i < payloads.count; i++)
			check_payload(payloads.payloads[i].data);
		sds_data_put(&first, &payloads);
		require(!sds_data_parse(buf_view(&first), &payloads));
		sds_data_put(&second, &payloads);
	}
	require(span_eq(buf_view(&first), buf_view(&second)));
	buf_free(&first);
	buf_free(&second);
	return 0;
}
