#include "fleet/keys.h"

#include <inttypes.h>
#include <limits.h>
#include <mbedtls/oid.h>
#include <mbedtls/x509_crt.h>
#include <sys/stat.h>

#include "base/folder.h"
#include "base/memory.h"
#include "text/draft.h"

enum {
    PEM_SIZE = 2048,
    SUBJECT_SIZE = 96,
};

typedef struct {
    mbedtls_pk_context key;
    char subject[SUBJECT_SIZE];
    char certificate[PEM_SIZE];
} identity;

static int random_bytes(void *unused, unsigned char *bytes, size_t size) {
    (void)unused;
    tl_secret_bytes(bytes, size);
    return 0;
}

/* These give 0 or an mbedTLS error. */

/* mbedTLS 2.28 has no call for a subjectAltName, and other TLS libraries want one. */
static int add_dns_name(mbedtls_x509write_cert *draft, const char *name) {
    uint8_t length = (uint8_t)strlen(name);
    uint8_t der[SUBJECT_SIZE] = {0x30, (uint8_t)(length + 2), 0x82, length}; /* SEQUENCE { [2] } */
    memcpy(der + 4, name, length + 1U);
    return mbedtls_x509write_crt_set_extension(draft, MBEDTLS_OID_SUBJECT_ALT_NAME,
                                               MBEDTLS_OID_SIZE(MBEDTLS_OID_SUBJECT_ALT_NAME), 0,
                                               der, length + 4U);
}

static int describe(mbedtls_x509write_cert *draft, const identity *holder, const identity *issuer) {
    bool is_ca = holder == issuer;
    mbedtls_mpi serial;
    mbedtls_mpi_init(&serial);
    int code = mbedtls_mpi_fill_random(&serial, 16, random_bytes, NULL);
    code = code ? code : mbedtls_x509write_crt_set_serial(draft, &serial);
    mbedtls_mpi_free(&serial);
    code = code ? code : mbedtls_x509write_crt_set_subject_name(draft, holder->subject);
    code = code ? code : mbedtls_x509write_crt_set_issuer_name(draft, issuer->subject);
    /* Always valid: a controller may boot with no idea of the date, and must not stop on one. */
    code =
        code ? code : mbedtls_x509write_crt_set_validity(draft, "19700101000000", "99991231235959");
    code = code ? code : mbedtls_x509write_crt_set_basic_constraints(draft, is_ca, is_ca ? 0 : -1);
    code = code ? code
                : mbedtls_x509write_crt_set_key_usage(draft,
                                                      is_ca ? MBEDTLS_X509_KU_KEY_CERT_SIGN
                                                            : MBEDTLS_X509_KU_DIGITAL_SIGNATURE);
    code = code ? code : mbedtls_x509write_crt_set_subject_key_identifier(draft);
    code = code ? code : mbedtls_x509write_crt_set_authority_key_identifier(draft);
    return code || is_ca ? code : add_dns_name(draft, holder->subject + strlen("CN="));
}

/* The caller frees the holder's key, also on failure. */
static int issue(identity *holder, const char *name, identity *issuer) {
    snprintf(holder->subject, sizeof holder->subject, "CN=%s", name);
    mbedtls_pk_init(&holder->key);
    mbedtls_x509write_cert draft;
    mbedtls_x509write_crt_init(&draft);
    mbedtls_x509write_crt_set_md_alg(&draft, MBEDTLS_MD_SHA256);
    mbedtls_x509write_crt_set_subject_key(&draft, &holder->key);
    mbedtls_x509write_crt_set_issuer_key(&draft, &issuer->key);
    int code = mbedtls_pk_setup(&holder->key, mbedtls_pk_info_from_type(MBEDTLS_PK_ECKEY));
    code = code ? code
                : mbedtls_ecp_gen_key(MBEDTLS_ECP_DP_SECP256R1, mbedtls_pk_ec(holder->key),
                                      random_bytes, NULL);
    code = code ? code : describe(&draft, holder, issuer);
    code = code ? code
                : mbedtls_x509write_crt_pem(&draft, (uint8_t *)holder->certificate, PEM_SIZE,
                                            random_bytes, NULL);
    mbedtls_x509write_crt_free(&draft);
    return code;
}

static bool check(int code, tl_error *error) {
    return code == 0 || tl_fail(error, "cannot make a certificate: mbedTLS error -0x%04x", -code);
}

static bool save(const char *folder, const char *name, const char *text, tl_error *error) {
    tl_draft draft;
    fputs(text, tl_draft_begin(&draft));
    return tl_draft_save(&draft, folder, name, error);
}

static bool save_identity(const char *folder, int id, identity *ca, tl_error *error) {
    identity own;
    char private_key[PEM_SIZE];
    bool ok = check(issue(&own, tl_certificate_name(id).text, ca), error) &&
              check(mbedtls_pk_write_key_pem(&own.key, (uint8_t *)private_key, PEM_SIZE), error) &&
              save(folder, "ca.pem", ca->certificate, error) &&
              save(folder, "certificate.pem", own.certificate, error) &&
              save(folder, "private.key", private_key, error);
    mbedtls_pk_free(&own.key);
    return ok;
}

static tl_short_text party_name(int id) {
    tl_short_text name = {"coordinator"};
    if (id != TL_COORDINATOR) {
        snprintf(name.text, sizeof name.text, "area-%d", id);
    }
    return name;
}

static bool save_pair_key(const char *folder, const tl_key *secret, int id, int other,
                          tl_error *error) {
    tl_key key = tl_pair_key(secret, id, other);
    char name[SUBJECT_SIZE];
    snprintf(name, sizeof name, "%s.key", party_name(other).text);
    tl_draft draft;
    fprintf(tl_draft_begin(&draft), "%s\n", tl_key_hex(&key).text);
    return tl_draft_save(&draft, folder, name, error);
}

static bool save_party(const tl_fleet *fleet, const char *top, int id, identity *ca,
                       const tl_key *secret, tl_error *error) {
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%s/%s/keys", top, party_name(id).text);
    bool ok = tl_make_folders(folder, S_IRWXU, error) && save_identity(folder, id, ca, error);
    if (id == TL_COORDINATOR) {
        for (int area = 1; ok && area <= fleet->count; area++) {
            ok = save_pair_key(folder, secret, id, area, error);
        }
        return ok;
    }
    const tl_member *member = &fleet->members[id - 1];
    for (int i = 0; ok && i < member->neighbour_count; i++) {
        ok = save_pair_key(folder, secret, id, member->neighbours[i], error);
    }
    return ok && save_pair_key(folder, secret, id, TL_COORDINATOR, error);
}

static bool check_unused(const tl_fleet *fleet, const char *folder, tl_error *error) {
    if (!*folder || strlen(folder) > PATH_MAX / 2) {
        return tl_fail(error, "the folder's name is empty or too long");
    }
    for (int id = -1; id <= fleet->count; id++) {
        char path[PATH_MAX];
        struct stat status;
        snprintf(path, sizeof path, "%s/%s", folder, id < 0 ? "fleet.yaml" : party_name(id).text);
        if (lstat(path, &status) == 0) {
            return tl_fail_at(error, path, 0,
                              "exists, and keys and data are never written over; "
                              "choose another folder");
        }
    }
    return true;
}

bool tl_keys_create(const tl_fleet *fleet, const char *folder, tl_error *error) {
    if (!check_unused(fleet, folder, error)) {
        return false;
    }
    umask(S_IRWXG | S_IRWXO);
    tl_key secret = tl_key_new();
    identity ca;
    char name[SUBJECT_SIZE / 2];
    snprintf(name, sizeof name, "Tieline fleet %016" PRIx64, tl_secret_number());
    bool ok = check(issue(&ca, name, &ca), error);
    for (int id = TL_COORDINATOR; ok && id <= fleet->count; id++) {
        ok = save_party(fleet, folder, id, &ca, &secret, error);
    }
    mbedtls_pk_free(&ca.key);
    return ok;
}
