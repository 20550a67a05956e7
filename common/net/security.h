/* Keys and certificates, and the settings that name them in a YAML file. */
#ifndef TL_NET_SECURITY_H
#define TL_NET_SECURITY_H

#include <nng/nng.h>
#include <stdint.h>

#include "net/address.h"
#include "text/yaml_file.h"

enum {
    TL_COORDINATOR = 0, /* its id among the areas' */
    TL_KEY_SIZE = 32,
};

/* The secret of one pair: two neighbours, or an agent and the coordinator. */
typedef struct {
    uint8_t bytes[TL_KEY_SIZE];
} tl_key;

typedef struct {
    char text[2 * TL_KEY_SIZE + 1];
} tl_short_text;

typedef struct {
    char *ca, *certificate, *private_key; /* PEM text; all NULL without TLS */
    bool allow_plain_tcp;                 /* beyond loopback */
} tl_security;

/* From the kernel; fit for secrets. */
void tl_secret_bytes(void *bytes, size_t size);

/* Never 0. */
uint64_t tl_secret_number(void);

tl_key tl_key_new(void);
tl_short_text tl_key_hex(const tl_key *key);

/* The name in the certificate of an area or of the coordinator. */
tl_short_text tl_certificate_name(int id);

/* Reads the mapping's `key_file`, or its `key`. */
tl_key tl_key_read(tl_yaml mapping);

/* Reads `tls` and `allow_plain_tcp`, and checks that the certificate is that of `id`, fits the
 * private key and is the CA's. The caller clears `security`. */
void tl_security_read(tl_yaml root, int id, tl_security *security);
void tl_security_clear(tl_security *security);

/* Fails for plain TCP beyond loopback, unless that is allowed. */
bool tl_security_permits(const tl_security *security, const tl_address *address, tl_error *error);

/* Reads an address that the settings permit. Only a listener's may have port 0. */
tl_address tl_address_read(tl_yaml node, const tl_security *security, bool to_listen);

/* Both return 0 or an nng error. The caller frees what they give, if not NULL, also on failure.
 * The dialer accepts the certificate of `remote` alone. */
int tl_security_listener(const tl_security *security, const tl_address *address,
                         nng_stream_listener **listener);
int tl_security_dialer(const tl_security *security, const tl_address *address, int remote,
                       nng_stream_dialer **dialer);

#endif
