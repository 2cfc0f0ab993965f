// SPDX-License-Identifier: GPL-2.0-or-later
#include <fcntl.h>
#include <openssl/pem.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "sip/credentials.h"

#define OWN_FILE "agent.pem"
#define AUTHORITY_FILE "cafile.pem"

static BIO *open_pem(const char *path, struct refusal *r)
{
	BIO *in = BIO_new_file(path, "r");

	if (!in)
		deny(r, "config", "%s: %m", path);
	return in;
}

static X509 *read_certificate(const char *path, struct refusal *r)
{
	BIO *in = open_pem(path, r);
	X509 *certificate = in ? PEM_read_bio_X509(in, NULL, NULL, NULL) : NULL;

	if (!certificate)
		deny(r, "config", "%s has no certificate in PEM", path);
	BIO_free(in);
	return certificate;
}

static EVP_PKEY *read_key(const char *path, struct refusal *r)
{
	char no_passphrase[] = "";
	BIO *in = open_pem(path, r);
	EVP_PKEY *key = NULL;

	if (in)
		key = PEM_read_bio_PrivateKey(in, NULL, NULL, no_passphrase);
	if (!key)
		deny(r, "config", "%s has no unencrypted key in PEM", path);
	BIO_free(in);
	return key;
}

/* Writes our certificate and key to @out, unless that is NULL. */
static bool copy_own(const struct sip_settings *sip, BIO *out,
		     struct refusal *r)
{
	X509 *certificate = read_certificate(sip->certificate, r);
	EVP_PKEY *key = read_key(sip->private_key, r);

	if (certificate && key && !X509_check_private_key(certificate, key))
		deny(r, "config", "%s is not the key of %s", sip->private_key,
		     sip->certificate);
	if (!r->code && out &&
	    (!PEM_write_bio_X509(out, certificate) ||
	     !PEM_write_bio_PrivateKey(out, key, NULL, NULL, 0, NULL, NULL)))
		deny(r, "failed", "cannot copy the key");
	X509_free(certificate);
	EVP_PKEY_free(key);
	return !r->code;
}

static void stamp_file(struct buf *stamp, const char *path)
{
	struct stat st;

	if (path && !stat(path, &st))
		buf_printf(stamp, " %ju %jd.%ld", (uintmax_t)st.st_ino,
			   (intmax_t)st.st_mtim.tv_sec, st.st_mtim.tv_nsec);
}

void credentials_stamp(const struct sip_settings *sip, struct buf *stamp)
{
	stamp_file(stamp, sip->ca_file);
	stamp_file(stamp, sip->certificate);
	stamp_file(stamp, sip->private_key);
}

bool credentials_check(const struct sip_settings *sip, struct refusal *r)
{
	if (!sip->ca_file)
		return deny(r, "config", "SIP over TLS needs a ca-file");
	X509_free(read_certificate(sip->ca_file, r));
	return sip->certificate ? copy_own(sip, NULL, r) : !r->code;
}

static bool add_link(const struct credentials *c, const char *name,
		     const char *target, struct refusal *r)
{
	char *path = xprintf("%s/%s", c->directory, name);

	if (symlink(target, path))
		deny(r, "failed", "%s: %m", path);
	free(path);
	return !r->code;
}

bool credentials_open(struct credentials *c, struct refusal *r)
{
	const char *parent = getenv("TMPDIR");
	char path[PATH_MAX];
	BIO *out;

	snprintf(c->directory, sizeof(c->directory), "%s/mcdata-sipd-XXXXXX",
		 parent ? parent : P_tmpdir);
	c->key_fd = memfd_create(OWN_FILE, MFD_CLOEXEC);
	if (c->key_fd < 0 || !mkdtemp(c->directory))
		return deny(r, "failed", "%s: %m", c->directory);
	if (!realpath(config->sip.ca_file, path))
		return deny(r, "config", "%s: %m", config->sip.ca_file);
	if (!add_link(c, AUTHORITY_FILE, path, r))
		return false;
	/* Even if empty: without it, the library looks in the working directory. */
	snprintf(path, sizeof(path), "/proc/self/fd/%d", c->key_fd);
	if (!add_link(c, OWN_FILE, path, r) || !config->sip.certificate)
		return !r->code;
	out = must(BIO_new_fd(c->key_fd, BIO_NOCLOSE));
	copy_own(&config->sip, out, r);
	BIO_free(out);
	return !r->code;
}

void credentials_close(struct credentials *c)
{
	int dir = open(c->directory, O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);

	if (dir >= 0) {
		unlinkat(dir, OWN_FILE, 0);
		unlinkat(dir, AUTHORITY_FILE, 0);
		close(dir);
		rmdir(c->directory);
	}
	if (c->key_fd >= 0)
		close(c->key_fd);
}
