// SPDX-License-Identifier: GPL-2.0-only
/* SRTP and SRTCP with AES-GCM (RFC 7714): session keys and the cipher. */

#include <crypto/aes.h>

#include "mbms.h"
#include "srtp.h"

/* The most packets that may wait for an asynchronous cipher under one key. */
#define MCDATA_JOBS_MAX 2048

/* The crypto API charges no cgroup, so a key stands in for its cipher. */
#define MCDATA_KEY_CHARGE SZ_2K
static_assert(sizeof(struct mcdata_key) <= MCDATA_KEY_CHARGE);

/* The last job that each CPU finished. Bottom halves must be off to use it. */
static DEFINE_PER_CPU(struct mcdata_job *, mcdata_spare_job);

/* RFC 3711 4.3.1 and 4.3.2. */
enum mcdata_kdf_label {
	MCDATA_SRTP_KEY = 0,
	MCDATA_SRTP_SALT = 2,
	MCDATA_SRTCP_KEY = 3,
	MCDATA_SRTCP_SALT = 5,
};

#define MCDATA_LABEL_OCTET 7

/* The AES-CM PRF at key derivation rate 0. The salt is padded on the right,
 * and SRTCP's label goes where SRTP's does, as in every deployed peer.
 */
static void mcdata_kdf(const struct crypto_aes_ctx *aes, const u8 *salt,
		       enum mcdata_kdf_label label, u8 out[AES_MAX_KEY_SIZE])
{
	u8 counter[AES_BLOCK_SIZE] = {};
	int i;

	memcpy(counter, salt, MCDATA_SALT_LEN);
	counter[MCDATA_LABEL_OCTET] ^= label;
	for (i = 0; i < AES_MAX_KEY_SIZE / AES_BLOCK_SIZE; i++) {
		counter[AES_BLOCK_SIZE - 1] = i;
		aes_encrypt(aes, out + i * AES_BLOCK_SIZE, counter);
	}
	memzero_explicit(counter, sizeof(counter));
}

/* Return a key with a cipher but no secret yet, or an error pointer. */
struct mcdata_key *mcdata_key_alloc(struct netlink_ext_ack *extack)
{
	struct mcdata_key *key;
	int err;

	key = kzalloc(MCDATA_KEY_CHARGE, GFP_KERNEL_ACCOUNT);
	if (!key)
		return ERR_PTR(mcdata_no_memory(extack));
	refcount_set(&key->refs, 1);

	/* A synchronous one would rule out the CPU's carry-less multiply. */
	key->aead = crypto_alloc_aead("gcm(aes)", 0, 0);
	err = PTR_ERR_OR_ZERO(key->aead);
	if (!err)
		return key;
	kfree(key);
	if (err == -ENOMEM)
		return ERR_PTR(mcdata_no_memory(extack));
	NL_SET_ERR_MSG(extack, "the kernel cannot provide gcm(aes)");
	return ERR_PTR(err);
}

/* Set the session key and salt. @secret is the master key, then the salt. */
int mcdata_key_derive(struct mcdata_key *key, const u8 *secret,
		      unsigned int len, struct netlink_ext_ack *extack)
{
	unsigned int key_len = len - MCDATA_SALT_LEN;
	const u8 *salt = secret + key_len;
	u8 derived[AES_MAX_KEY_SIZE];
	struct crypto_aes_ctx aes;
	int err;

	key->bits = key_len * BITS_PER_BYTE;
	err = aes_expandkey(&aes, secret, key_len);
	if (!err) {
		mcdata_kdf(&aes, salt,
			   key->control ? MCDATA_SRTCP_SALT : MCDATA_SRTP_SALT,
			   derived);
		memcpy(key->salt, derived, sizeof(key->salt));
		mcdata_kdf(&aes, salt,
			   key->control ? MCDATA_SRTCP_KEY : MCDATA_SRTP_KEY,
			   derived);
		err = crypto_aead_setkey(key->aead, derived, key_len);
		if (!err)
			err = crypto_aead_setauthsize(key->aead,
						      MCDATA_TAG_LEN);
	}
	memzero_explicit(derived, sizeof(derived));
	memzero_explicit(&aes, sizeof(aes));
	if (err)
		NL_SET_ERR_MSG(extack, "gcm(aes) did not take the key");
	return err;
}

static void mcdata_key_free(struct work_struct *work)
{
	struct mcdata_key *key;

	key = container_of(to_rcu_work(work), struct mcdata_key, free_work);
	crypto_free_aead(key->aead);
	if (key->mbms)
		mcdata_mbms_put(key->mbms);
	kfree_sensitive(key);
}

void mcdata_key_put(struct mcdata_key *key)
{
	if (!refcount_dec_and_test(&key->refs))
		return;
	INIT_RCU_WORK(&key->free_work, mcdata_key_free);
	queue_rcu_work(mcdata_wq, &key->free_work);
}

static noinline struct mcdata_job *mcdata_job_new(unsigned int request_size)
{
	struct mcdata_job *job;

	job = kmalloc(sizeof(*job) + request_size, GFP_ATOMIC | __GFP_NOWARN);
	if (job)
		job->request_size = request_size;
	return job;
}

/* Return a job for the caller to fill in, or NULL and the reason. */
struct mcdata_job *mcdata_job_alloc(struct mcdata_key *key,
				    enum mcdata_drop_reason *reason)
{
	unsigned int request_size = crypto_aead_reqsize(key->aead);
	struct mcdata_job *job = __this_cpu_read(mcdata_spare_job);

	if (unlikely(refcount_read(&key->refs) > MCDATA_JOBS_MAX)) {
		*reason = MCDATA_DROP_CIPHER;
		return NULL;
	}
	if (unlikely(!refcount_inc_not_zero(&key->refs))) {
		*reason = MCDATA_DROP_NO_KEY;
		return NULL;
	}

	__this_cpu_write(mcdata_spare_job, NULL);
	if (unlikely(!job || job->request_size < request_size)) {
		kfree_sensitive(job);
		job = mcdata_job_new(request_size);
		if (!job) {
			mcdata_key_put(key);
			*reason = MCDATA_DROP_NO_MEMORY;
			return NULL;
		}
	}
	job->key = key;
	return job;
}

void mcdata_job_free(struct mcdata_job *job)
{
	struct mcdata_key *key = job->key;

	/* With the packet, the nonce would give the salt away. */
	memzero_explicit(job->iv, sizeof(job->iv));
	if (likely(!__this_cpu_read(mcdata_spare_job)))
		__this_cpu_write(mcdata_spare_job, job);
	else
		kfree_sensitive(job);
	mcdata_key_put(key);
}

/* No key is left, and so no job is in use. */
void mcdata_srtp_exit(void)
{
	int cpu;

	for_each_possible_cpu(cpu)
		kfree_sensitive(per_cpu(mcdata_spare_job, cpu));
}

static void mcdata_job_complete(MCDATA_CRYPTO_ARG *arg, int err)
{
	struct mcdata_job *job = mcdata_crypto_context(arg);

	local_bh_disable();
	rcu_read_lock();
	job->done(job, err);
	rcu_read_unlock();
	local_bh_enable();
}

/* Encrypt or decrypt in place. The tag follows the text. On -EINPROGRESS the
 * job is no longer the caller's.
 */
int mcdata_job_run(struct mcdata_job *job, bool encrypt)
{
	unsigned int sealed_len = job->text_len + MCDATA_TAG_LEN;
	unsigned int aad_len = job->header_len;
	struct aead_request *request = &job->request;
	u8 *header = job->skb->data + job->start;
	const struct mcdata_key *key = job->key;

	/* Two zero octets, the SSRC, and a 48-bit index (RFC 7714 8.1, 9.1). */
	job->iv[0] = key->salt[0] ^ htonl(job->ssrc >> 16);
	job->iv[1] = key->salt[1] ^
		     htonl(job->ssrc << 16 | upper_32_bits(job->index));
	job->iv[2] = key->salt[2] ^ htonl(lower_32_bits(job->index));

	if (key->control) {
		memcpy(&job->aad.header, header, sizeof(job->aad.header));
		job->aad.index = htonl(MCDATA_SRTCP_ENCRYPTED | job->index);
		aad_len = sizeof(job->aad);
		sg_init_table(job->sg, 2);
		sg_set_buf(&job->sg[0], &job->aad, aad_len);
		sg_set_buf(&job->sg[1], header + job->header_len, sealed_len);
	} else {
		/* As sg_init_one(), which costs three calls. */
		job->sg[0] = (struct scatterlist){};
		sg_init_marker(job->sg, 1);
		sg_set_buf(job->sg, header, aad_len + sealed_len);
	}

	aead_request_set_tfm(request, key->aead);
	aead_request_set_callback(request, 0, mcdata_job_complete, job);
	aead_request_set_ad(request, aad_len);
	aead_request_set_crypt(request, job->sg, job->sg,
			       encrypt ? job->text_len : sealed_len,
			       (u8 *)job->iv);
	return encrypt ? crypto_aead_encrypt(request) :
			 crypto_aead_decrypt(request);
}
