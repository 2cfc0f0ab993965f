// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * sofia-sip 1.12 never frees the SSL of a connection, so any stranger could
 * use up our memory, nor the names that it reads from a certificate. It offers
 * no hook, but the dynamic linker gives its calls of these three OpenSSL
 * functions to the program first. With any other version they change nothing.
 */
#include <dlfcn.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>
#include <sofia-sip/nta.h>
#include <stdbool.h>
#include <string.h>

#define REAL(name) ((typeof(&name))dlsym(RTLD_NEXT, #name))

static bool library_leaks(void)
{
	return strstr(nta_agent_version(NULL), "1.12.");
}

static int owner_index(void)
{
	static int index = -1;

	if (index < 0)
		index = BIO_get_ex_new_index(0, NULL, NULL, NULL, NULL);
	return index;
}

void SSL_set_bio(SSL *ssl, BIO *rbio, BIO *wbio)
{
	REAL(SSL_set_bio)(ssl, rbio, wbio);
	if (rbio && library_leaks())
		BIO_set_ex_data(rbio, owner_index(), ssl);
}

/*
 * The library ends a connection by freeing its BIO, which belongs to the SSL.
 * It has just dropped a reference to the context that it never took.
 */
int BIO_free(BIO *bio)
{
	SSL *ssl = bio ? BIO_get_ex_data(bio, owner_index()) : NULL;

	if (!ssl)
		return REAL(BIO_free)(bio);
	BIO_set_ex_data(bio, owner_index(), NULL);
	SSL_CTX_up_ref(SSL_get_SSL_CTX(ssl));
	SSL_free(ssl);
	return 1;
}

/* The list lasts until the next one, by when the library has copied it. */
static void *list_names(const X509V3_EXT_METHOD *method, void *names,
			void *unused)
{
	static void *list;

	sk_CONF_VALUE_pop_free(list, X509V3_conf_free);
	list = i2v_GENERAL_NAMES(NULL, names, NULL);
	GENERAL_NAMES_free(names);
	for (int i = 0; i < sk_CONF_VALUE_num(list); i++) {
		char *kind = sk_CONF_VALUE_value(list, i)->name;

		/* It looks for addresses under a label that OpenSSL lacks. */
		if (!strcmp(kind, "IP Address"))
			kind[strlen("IP")] = '\0';
	}
	return list;
}

const X509V3_EXT_METHOD *X509V3_EXT_get(X509_EXTENSION *ext)
{
	const X509V3_EXT_METHOD *method = REAL(X509V3_EXT_get)(ext);
	static X509V3_EXT_METHOD ours;

	if (!method || method->ext_nid != NID_subject_alt_name ||
	    !library_leaks())
		return method;
	ours = *method;
	ours.i2v = (X509V3_EXT_I2V)list_names;
	return &ours;
}
