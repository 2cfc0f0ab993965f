/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Identity-based cryptography: SAKKE (RFC 6508, parameter set 1 of RFC 6509)
 * and ECCSI (RFC 6507, P-256). Any thread may call. A point is 0x04, x and y.
 */
#ifndef PROTO_IBC_H
#define PROTO_IBC_H

#include "proto/span.h"

#define SAKKE_SSV_LEN 16
#define SAKKE_SCALAR_LEN 128
#define SAKKE_POINT_LEN 257
#define SAKKE_DATA_LEN (SAKKE_POINT_LEN + SAKKE_SSV_LEN)
#define ECCSI_SCALAR_LEN 32
#define ECCSI_POINT_LEN 65
#define ECCSI_SIGNATURE_LEN (2 * ECCSI_SCALAR_LEN + ECCSI_POINT_LEN)

/* What a KMS publishes, what it keeps, and what it gives one identity. */
struct ibc_public {
	uint8_t z[SAKKE_POINT_LEN];
	uint8_t kpak[ECCSI_POINT_LEN];
};

struct ibc_master {
	uint8_t z[SAKKE_SCALAR_LEN];
	uint8_t ksak[ECCSI_SCALAR_LEN];
};

struct ibc_user {
	uint8_t rsk[SAKKE_POINT_LEN];
	uint8_t ssk[ECCSI_SCALAR_LEN];
	uint8_t pvt[ECCSI_POINT_LEN];
};

/* Each of these returns NULL, or what is wrong. */
const char *ibc_make_master(struct ibc_master *master, struct ibc_public *pub);
const char *ibc_issue(const struct ibc_master *master,
		      const struct ibc_public *pub, struct span id,
		      struct ibc_user *user);
const char *ibc_check_public(const struct ibc_public *pub);
/* The first looks at the signing key alone, and is much quicker. */
const char *ibc_check_signer(const struct ibc_public *pub, struct span id,
			     const struct ibc_user *user);
const char *ibc_check_user(const struct ibc_public *pub, struct span id,
			   const struct ibc_user *user);

const char *sakke_encapsulate(const struct ibc_public *pub, struct span id,
			      const uint8_t ssv[SAKKE_SSV_LEN],
			      uint8_t data[SAKKE_DATA_LEN]);
const char *sakke_decapsulate(const struct ibc_public *pub, struct span id,
			      const struct ibc_user *user, struct span data,
			      uint8_t ssv[SAKKE_SSV_LEN]);

const char *eccsi_sign(const struct ibc_public *pub, struct span id,
		       const struct ibc_user *user, struct span message,
		       uint8_t signature[ECCSI_SIGNATURE_LEN]);
const char *eccsi_verify(const struct ibc_public *pub, struct span id,
			 struct span message, struct span signature);

#endif
