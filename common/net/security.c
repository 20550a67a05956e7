#include "net/security.h"

#include <errno.h>
#include <mbedtls/x509_crt.h>
#include <nng/supplemental/tls/tls.h>
#include <stdio.h>
#include <sys/stat.h>
#include <uv.h>

#include "base/memory.h"

enum {
    MAX_KEY_FILE_BYTES = 65536
};

void tl_secret_bytes(void *bytes, size_t size) {
    if (uv_random(NULL, NULL, bytes, size, 0, NULL) != 0) {
        fputs("the system gives no random numbers\n", stderr);
        abort();
    }
}

uint64_t tl_secret_number(void) {
    uint64_t number = 0;
    while (number == 0) {
        tl_secret_bytes(&number, sizeof number);
    }
    return number;
}

tl_key tl_key_new(void) {
    tl_key key;
    tl_secret_bytes(key.bytes, sizeof key.bytes);
    return key;
}

tl_short_text tl_key_hex(const tl_key *key) {
    tl_short_text hex;
    for (int i = 0; i < TL_KEY_SIZE; i++) {
        snprintf(hex.text + 2 * i, 3, "%02x", key->bytes[i]);
    }
    return hex;
}

tl_short_text tl_certificate_name(int id) {
    tl_short_text name = {"coordinator.tieline"};
    if (id != TL_COORDINATOR) {
        snprintf(name.text, sizeof name.text, "area-%d.tieline", id);
    }
    return name;
}

/* The text of the file that the node names, which the caller frees; NULL on a fault. */
static char *read_named_file(tl_yaml node, bool secret) {
    char *path = tl_yaml_path(node);
    if (!path) {
        return NULL;
    }
    char *text = TL_NEW(char, MAX_KEY_FILE_BYTES + 1);
    FILE *file = fopen(path, "rbe");
    struct stat status;
    if (!file || fstat(fileno(file), &status) != 0 ||
        (fread(text, 1, MAX_KEY_FILE_BYTES, file) == 0 && ferror(file))) {
        tl_yaml_fail(node, "cannot read %s: %s", path, strerror(errno));
    } else if (secret && (status.st_mode & S_IRWXO)) {
        tl_yaml_fail(node, "every user may open the key %s; run chmod 600 on it", path);
    }
    if (file) {
        fclose(file);
    }
    char *kept = tl_yaml_ok(node) ? tl_strdup(text) : NULL;
    free(text);
    free(path);
    return kept;
}

static void parse_key(tl_yaml node, const char *text, tl_key *key) {
    text += strspn(text, " \t\r\n");
    size_t digits = strspn(text, "0123456789abcdefABCDEF");
    if (digits != 2 * sizeof key->bytes || text[digits + strspn(text + digits, " \t\r\n")]) {
        tl_yaml_fail(node, "a key must be %d hexadecimal digits", 2 * TL_KEY_SIZE);
        return;
    }
    for (int i = 0; i < TL_KEY_SIZE; i++) {
        const char pair[] = {text[2 * i], text[2 * i + 1], 0};
        key->bytes[i] = (uint8_t)strtoul(pair, NULL, 16);
    }
}

tl_key tl_key_read(tl_yaml mapping) {
    tl_key key = {{0}};
    tl_yaml file = tl_yaml_get(mapping, "key_file");
    tl_yaml value = tl_yaml_get(mapping, "key");
    if (!file.id == !value.id) {
        tl_yaml_fail(mapping, "give either `key_file` or `key`");
    } else if (file.id) {
        char *text = read_named_file(file, true);
        parse_key(file, text ? text : "", &key);
        free(text);
    } else if (tl_yaml_is_public(value)) {
        tl_yaml_fail(value, "every user may read this key; use `key_file`, or run chmod 600");
    } else {
        parse_key(value, tl_yaml_text(value, ""), &key);
    }
    return key;
}

static int parse_certificate(mbedtls_x509_crt *certificate, const char *pem) {
    return mbedtls_x509_crt_parse(certificate, (const uint8_t *)pem, strlen(pem) + 1);
}

/* A mistake here would otherwise show only as handshakes that fail on another host. */
static void check_certificates(tl_yaml tls, int id, const tl_security *security) {
    mbedtls_x509_crt ca;
    mbedtls_x509_crt own;
    mbedtls_pk_context key;
    mbedtls_x509_crt_init(&ca);
    mbedtls_x509_crt_init(&own);
    mbedtls_pk_init(&key);
    tl_short_text name = tl_certificate_name(id);
    tl_yaml certificate = tl_yaml_get(tls, "certificate");
    uint32_t flags = 0;
    if (parse_certificate(&ca, security->ca) != 0) {
        tl_yaml_fail(tl_yaml_get(tls, "ca"), "`ca` is not a certificate in PEM form");
    } else if (parse_certificate(&own, security->certificate) != 0) {
        tl_yaml_fail(certificate, "`certificate` is not a certificate in PEM form");
    } else if (mbedtls_pk_parse_key(&key, (const uint8_t *)security->private_key,
                                    strlen(security->private_key) + 1, NULL, 0) != 0 ||
               mbedtls_pk_check_pair(&own.pk, &key) != 0) {
        tl_yaml_fail(tl_yaml_get(tls, "private_key"), "`private_key` is not the certificate's key");
    } else if (mbedtls_x509_crt_verify(&own, &ca, NULL, name.text, &flags, NULL, NULL) != 0) {
        if (flags & MBEDTLS_X509_BADCERT_CN_MISMATCH) {
            tl_yaml_fail(certificate, "the certificate is not for %s", name.text);
        }
        tl_yaml_fail(certificate, flags & MBEDTLS_X509_BADCERT_NOT_TRUSTED
                                      ? "the certificate was not issued by `ca`"
                                      : "the certificate is not valid now; check the clock");
    }
    mbedtls_x509_crt_free(&ca);
    mbedtls_x509_crt_free(&own);
    mbedtls_pk_free(&key);
}

void tl_security_read(tl_yaml root, int id, tl_security *security) {
    tl_yaml tls = tl_yaml_get(root, "tls");
    tl_yaml_expect(tls, "ca certificate private_key", "");
    security->ca = read_named_file(tl_yaml_get(tls, "ca"), false);
    security->certificate = read_named_file(tl_yaml_get(tls, "certificate"), false);
    security->private_key = read_named_file(tl_yaml_get(tls, "private_key"), true);
    security->allow_plain_tcp = tl_yaml_flag(tl_yaml_get(root, "allow_plain_tcp"), false);
    if (security->ca && security->certificate && security->private_key) {
        check_certificates(tls, id, security);
    }
}

void tl_security_clear(tl_security *security) {
    free(security->ca);
    free(security->certificate);
    free(security->private_key);
    *security = (tl_security){0};
}

bool tl_security_permits(const tl_security *security, const tl_address *address, tl_error *error) {
    return security->ca || security->allow_plain_tcp || tl_address_is_local(address) ||
           tl_fail(error, "%s is beyond loopback; set up `tls`, or set `allow_plain_tcp: true`",
                   tl_address_format(address, "").text);
}

tl_address tl_address_read(tl_yaml node, const tl_security *security, bool to_listen) {
    tl_address address = {"", 0};
    const char *text = tl_yaml_text(node, NULL);
    tl_error error;
    if (text && (!tl_address_parse(text, -1, &address, &error) ||
                 !tl_security_permits(security, &address, &error))) {
        tl_yaml_fail(node, "%s", error.text);
    } else if (text && address.port == 0 && !to_listen) {
        tl_yaml_fail(node, "port 0 cannot be dialled");
    }
    return address;
}

static bool uses_tls(const tl_security *security, const tl_address *address) {
    return security->ca && address->port >= 0;
}

static tl_address_text url(const tl_security *security, const tl_address *address) {
    return tl_address_format(address, uses_tls(security, address) ? "tls+tcp://" : "tcp://");
}

/* The caller frees `config` if it is not NULL, even on failure. */
static int configure(const tl_security *security, nng_tls_mode mode, nng_tls_config **config) {
    int code = nng_tls_config_alloc(config, mode);
    code = code ? code : nng_tls_config_ca_chain(*config, security->ca, NULL);
    code =
        code ? code
             : nng_tls_config_own_cert(*config, security->certificate, security->private_key, NULL);
    return code ? code : nng_tls_config_auth_mode(*config, NNG_TLS_AUTH_MODE_REQUIRED);
}

int tl_security_listener(const tl_security *security, const tl_address *address,
                         nng_stream_listener **listener) {
    *listener = NULL;
    int code = nng_stream_listener_alloc(listener, url(security, address).text);
    if (code == 0 && address->port >= 0) {
        code = nng_stream_listener_set_bool(*listener, NNG_OPT_TCP_NODELAY, true);
    }
    if (code == 0 && uses_tls(security, address)) {
        nng_tls_config *config = NULL;
        code = configure(security, NNG_TLS_MODE_SERVER, &config);
        code = code ? code : nng_stream_listener_set_ptr(*listener, NNG_OPT_TLS_CONFIG, config);
        if (config) {
            nng_tls_config_free(config);
        }
    }
    return code;
}

int tl_security_dialer(const tl_security *security, const tl_address *address, int remote,
                       nng_stream_dialer **dialer) {
    *dialer = NULL;
    int code = nng_stream_dialer_alloc(dialer, url(security, address).text);
    if (code == 0 && address->port >= 0) {
        code = nng_stream_dialer_set_bool(*dialer, NNG_OPT_TCP_NODELAY, true);
    }
    if (code == 0 && uses_tls(security, address)) {
        nng_tls_config *config = NULL;
        code = configure(security, NNG_TLS_MODE_CLIENT, &config);
        code = code ? code : nng_tls_config_server_name(config, tl_certificate_name(remote).text);
        code = code ? code : nng_stream_dialer_set_ptr(*dialer, NNG_OPT_TLS_CONFIG, config);
        if (config) {
            nng_tls_config_free(config);
        }
    }
    return code;
}
