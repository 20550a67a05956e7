#include "net/envelope.h"

#include <mbedtls/constant_time.h>
#include <mbedtls/md.h>
#include <mbedtls/sha256.h>

#include "wire/job.h"

enum {
    MAC_SIZE = 32,
    /* protobuf-c keeps a record of each field that it meets, known or not, so a message of
     * nothing but tiny fields would take tens of times its size. */
    MAX_FIELDS = 64,
};

void tl_hmac(const tl_key *key, const uint8_t *data, size_t size, uint8_t *mac) {
    if (mbedtls_md_hmac(mbedtls_md_info_from_type(MBEDTLS_MD_SHA256), key->bytes, sizeof key->bytes,
                        data, size, mac) != 0) {
        abort(); /* out of memory */
    }
}

uint64_t tl_fingerprint(tl_bytes bytes) {
    uint8_t hash[32];
    mbedtls_sha256_ret(bytes.data, bytes.size, hash, 0);
    uint64_t number = 0;
    for (int i = 0; i < 8; i++) {
        number = number << 8 | hash[i];
    }
    return number;
}

tl_bytes tl_envelope_seal(const Tieline__Frame *frame, const tl_key *key) {
    tl_bytes packed = tl_pack(&frame->base);
    uint8_t mac[MAC_SIZE];
    tl_hmac(key, packed.data, packed.size, mac);
    Tieline__Envelope envelope = TIELINE__ENVELOPE__INIT;
    envelope.version = TL_PROTOCOL_VERSION;
    envelope.frame = (ProtobufCBinaryData){packed.size, packed.data};
    envelope.mac = (ProtobufCBinaryData){sizeof mac, mac};
    tl_bytes message = tl_pack(&envelope.base);
    free(packed.data);
    return message;
}

static void *allocate_few(void *count, size_t size) {
    return ++*(int *)count > MAX_FIELDS ? NULL : malloc(size);
}

static void release(void *count, void *memory) {
    (void)count;
    free(memory);
}

/* What this gives is freed in the ordinary way. */
static void *unpack_small(const ProtobufCMessageDescriptor *type, const uint8_t *data,
                          size_t size) {
    int count = 0;
    ProtobufCAllocator allocator = {allocate_few, release, &count};
    return protobuf_c_message_unpack(type, &allocator, size, data);
}

static bool is_signed(const Tieline__Envelope *envelope, const tl_key *key) {
    uint8_t mac[MAC_SIZE];
    tl_hmac(key, envelope->frame.data, envelope->frame.len, mac);
    return envelope->mac.len == MAC_SIZE &&
           mbedtls_ct_memcmp(mac, envelope->mac.data, MAC_SIZE) == 0;
}

Tieline__Frame *tl_envelope_open(tl_bytes bytes, int receiver, tl_key_lookup *key_of, void *context,
                                 tl_drop *reason) {
    Tieline__Envelope *envelope =
        unpack_small(&tieline__envelope__descriptor, bytes.data, bytes.size);
    *reason = TL_DROP_MALFORMED;
    if (!envelope) {
        return NULL;
    }
    Tieline__Frame *frame = NULL;
    if (envelope->version == TL_PROTOCOL_VERSION) {
        frame =
            unpack_small(&tieline__frame__descriptor, envelope->frame.data, envelope->frame.len);
    } else if (envelope->version != 0) {
        *reason = TL_DROP_VERSION;
    }
    if (frame) {
        const tl_key *key = frame->receiver == receiver ? key_of(context, frame->sender) : NULL;
        if (!key || !is_signed(envelope, key)) {
            *reason = key ? TL_DROP_FORGED : TL_DROP_STRANGER;
            tieline__frame__free_unpacked(frame, NULL);
            frame = NULL;
        }
    }
    tieline__envelope__free_unpacked(envelope, NULL);
    return frame;
}
