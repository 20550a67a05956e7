/* Measurements, forecasts and set-points through an MQTT 5 broker. */
#include "devices/backend.h"

#include <errno.h>
#include <math.h>
#include <mqtt_protocol.h>
#include <poll.h>
#include <pthread.h>
#include <unistd.h>

#include "devices/mqtt/library.h"
#include "devices/mqtt/payload.h"
#include "text/text.h"

enum {
    MQTT_PORT = 1883,
    MQTT_TLS_PORT = 8883,
    KEEP_ALIVE_S = 10,
    CONNECT_MS = 10000,
    TURN_MS = 50, /* the longest that new set-points wait for the socket */
    DIALLING_TURN_MS = 5,
    AT_LEAST_ONCE = 1,
    LONGEST_PREFIX = 256,
};

typedef struct {
    tl_address address;
    char *prefix, *client_id, *username, *password;
    char *ca, *certificate, *private_key;
    double forecast_max_age_ms;
} settings;

/* Each connection has a new client, so that no set-point of an old one is sent late. */
typedef struct {
    tl_port *port;
    const tl_connection_config *config;
    const settings *settings;
    bool is_subscribed;
    tl_error *why;
    tl_error logged; /* the library's first complaint, which says more than its codes */
} session;

static char *read_text(tl_yaml item, const char *key) {
    const char *text = tl_yaml_text(tl_yaml_get(item, key), NULL);
    return text ? tl_strdup(text) : NULL;
}

static char *read_path(tl_yaml item, const char *key) {
    char *path = tl_yaml_path(tl_yaml_get(item, key));
    if (path && access(path, R_OK) != 0) {
        tl_yaml_fail(tl_yaml_get(item, key), "cannot read %s: %s", path, strerror(errno));
    }
    return path;
}

static char *read_password(tl_yaml item) {
    char *path = read_path(item, "password_file");
    tl_error error;
    char *password = path ? tl_text_read(path, &error) : NULL;
    if (password) {
        password[strcspn(password, "\n")] = '\0';
    } else if (path) {
        tl_yaml_fail(tl_yaml_get(item, "password_file"), "%s", error.text);
    }
    free(path);
    return password;
}

static void *read_settings(tl_yaml item, tl_live_config *config) {
    (void)config;
    tl_yaml_expect(item, "type address prefix",
                   TL_CONNECTION_KEYS "forecast_max_age_s client_id username password_file tls");
    tl_yaml tls = tl_yaml_get(item, "tls");
    tl_yaml_expect(tls, "ca", "certificate private_key");
    settings *s = TL_NEW(settings, 1);
    s->address = tl_connection_address(item, tls.id ? MQTT_TLS_PORT : MQTT_PORT);
    s->prefix = read_text(item, "prefix");
    s->client_id = read_text(item, "client_id");
    s->username = read_text(item, "username");
    s->password = read_password(item);
    s->ca = read_path(tls, "ca");
    s->certificate = read_path(tls, "certificate");
    s->private_key = read_path(tls, "private_key");
    s->forecast_max_age_ms =
        1e3 * tl_yaml_number(tl_yaml_get(item, "forecast_max_age_s"), 86400, 0.01, 1e7);
    tl_error error;
    if (!tl_mosquitto_load(&error)) {
        tl_yaml_fail(item, "%s", error.text);
        return s;
    }
    size_t length = s->prefix ? strlen(s->prefix) : 0;
    if (length > 0 &&
        (length > LONGEST_PREFIX || strpbrk(s->prefix, "+#") || s->prefix[length - 1] == '/' ||
         tl_mosquitto.validate_utf8(s->prefix, (int)length) != MOSQ_ERR_SUCCESS)) {
        tl_yaml_fail(tl_yaml_get(item, "prefix"),
                     "`prefix` is a topic of up to %d bytes, with no + or #, and no / at its end",
                     LONGEST_PREFIX);
    }
    if (!s->certificate != !s->private_key) {
        tl_yaml_fail(tls, "`certificate` and `private_key` go together");
    }
    if (s->password && !s->username) {
        tl_yaml_fail(item, "`password_file` needs a `username`");
    }
    return s;
}

static void release(void *argument) {
    settings *s = argument;
    TL_FREE(s->prefix, s->client_id, s->username, s->password, s->ca, s->certificate,
            s->private_key, s);
}

static void on_connect(struct mosquitto *client, void *context, int reason) {
    const session *s = context;
    char measurements[TL_TEXT_SIZE] = "", forecasts[TL_TEXT_SIZE] = "";
    tl_text_append(measurements, "%s/measurement/#", s->settings->prefix);
    tl_text_append(forecasts, "%s/forecast/#", s->settings->prefix);
    char *const topics[] = {measurements, forecasts};
    if (reason != 0) {
        tl_fail(s->why, "the broker refuses the connection: %s",
                tl_mosquitto.reason_string(reason));
    } else {
        tl_mosquitto.subscribe_multiple(client, NULL, 2, topics, AT_LEAST_ONCE, 0, NULL);
    }
}

static void on_subscribe(struct mosquitto *client, void *context, int id, int count,
                         const int *granted) {
    (void)client, (void)id;
    session *s = context;
    s->is_subscribed = true;
    tl_port_connected(s->port);
    for (int i = 0; i < count; i++) {
        if (granted[i] >= MQTT_RC_UNSPECIFIED) {
            tl_port_complain(s->port, "the broker refuses a subscription: %s",
                             tl_mosquitto.reason_string(granted[i]));
        }
    }
}

static void on_publish(struct mosquitto *client, void *context, int id, int reason,
                       const mosquitto_property *properties) {
    (void)client, (void)id, (void)properties;
    const session *s = context;
    if (reason >= MQTT_RC_UNSPECIFIED) {
        tl_port_complain(s->port, "the broker refuses a set-point: %s",
                         tl_mosquitto.reason_string(reason));
    } else {
        tl_port_count_command(s->port);
    }
}

static void on_log(struct mosquitto *client, void *context, int level, const char *text) {
    (void)client;
    session *s = context;
    if (level == MOSQ_LOG_ERR && !s->logged.text[0]) {
        tl_fail(&s->logged, "%s", text);
    }
}

static void on_message(struct mosquitto *client, void *context,
                       const struct mosquitto_message *message) {
    (void)client;
    const session *s = context;
    size_t length = strlen(s->settings->prefix);
    /* An empty message is how a retained one is deleted. */
    if (message->payloadlen == 0 || strncmp(message->topic, s->settings->prefix, length) != 0 ||
        message->topic[length] != '/') {
        return;
    }
    tl_reading reading = {0};
    tl_error error;
    if (tl_signal_parse(message->topic + length + 1, &reading.signal, &error) &&
        tl_payload_read((tl_bytes){message->payload, (size_t)message->payloadlen},
                        message->retain ? NAN : tl_port_unix_ms(s->port), &reading, &error)) {
        reading.max_age_ms =
            reading.signal.is_forecast ? s->settings->forecast_max_age_ms : s->config->max_age_ms;
        tl_port_report(s->port, &reading, message->topic);
    } else {
        tl_port_complain(s->port, "%.400s: %s", message->topic, error.text);
    }
    free(reading.values);
}

/* Takes the payload. It is retained, so that a device that connects later finds it; the broker
 * drops it on expiry. */
static int publish_one(struct mosquitto *client, const char *topic, char *payload,
                       const mosquitto_property *expiry) {
    int code = payload ? tl_mosquitto.publish_v5(client, NULL, topic, (int)strlen(payload), payload,
                                                 AT_LEAST_ONCE, true, expiry)
                       : MOSQ_ERR_INVAL;
    free(payload);
    return code;
}

static int publish(struct mosquitto *client, const session *s, const tl_set_points *set_points) {
    mosquitto_property *expiry = NULL;
    double left_s = ceil((set_points->expires_ms - tl_port_unix_ms(s->port)) / 1e3);
    int code = tl_mosquitto.property_add_int32(&expiry, MQTT_PROP_MESSAGE_EXPIRY_INTERVAL,
                                               (uint32_t)fmin(fmax(1, left_s), INT32_MAX));
    const char *prefix = s->settings->prefix;
    char topic[TL_TEXT_SIZE];
    for (int i = 0; code == MOSQ_ERR_SUCCESS && i < set_points->count; i++) {
        snprintf(topic, sizeof topic, "%s/setpoint/%s", prefix, set_points->items[i].device);
        code = publish_one(client, topic, tl_payload_write(set_points, i), expiry);
    }
    for (int i = 0; code == MOSQ_ERR_SUCCESS && i < set_points->shed_count; i++) {
        snprintf(topic, sizeof topic, "%s/setpoint/bus/%d", prefix, set_points->shedding[i].bus_id);
        code = publish_one(client, topic, tl_payload_write_shedding(set_points, i), expiry);
    }
    tl_mosquitto.property_free_all(&expiry);
    return code;
}

static int dial(struct mosquitto *client, const settings *s) {
    tl_mosquitto.log_callback_set(client, on_log);
    tl_mosquitto.connect_callback_set(client, on_connect);
    tl_mosquitto.subscribe_callback_set(client, on_subscribe);
    tl_mosquitto.publish_v5_callback_set(client, on_publish);
    tl_mosquitto.message_callback_set(client, on_message);
    int code = tl_mosquitto.int_option(client, MOSQ_OPT_PROTOCOL_VERSION, MQTT_PROTOCOL_V5);
    code = code ? code : tl_mosquitto.username_pw_set(client, s->username, s->password);
    if (code == MOSQ_ERR_SUCCESS && s->ca) {
        code = tl_mosquitto.tls_set(client, s->ca, NULL, s->certificate, s->private_key, NULL);
    }
    /* libmosquitto sets up TLS on first use, with no lock of its own. */
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&lock);
    code = code
               ? code
               : tl_mosquitto.connect_async(client, s->address.host, s->address.port, KEEP_ALIVE_S);
    pthread_mutex_unlock(&lock);
    return code;
}

/* During a TLS handshake libmosquitto 2.0 overlooks that the connection has been refused. */
static bool is_hung_up(struct mosquitto *client) {
    struct pollfd socket = {.fd = tl_mosquitto.socket(client)};
    return poll(&socket, 1, 0) > 0;
}

static void serve(tl_port *port, const tl_connection_config *config, tl_error *why) {
    session s = {port, config, config->settings, .why = why};
    tl_address_text address = tl_address_format(&s.settings->address, "");
    struct mosquitto *client = tl_mosquitto.new(s.settings->client_id, true, &s);
    int code = client ? dial(client, s.settings) : MOSQ_ERR_ERRNO;
    tl_time patience = tl_now() + CONNECT_MS;
    while (code == MOSQ_ERR_SUCCESS && !why->text[0] &&
           tl_port_wait(port, s.is_subscribed ? 0 : DIALLING_TURN_MS)) {
        tl_set_points set_points;
        if (s.is_subscribed && tl_port_set_points(port, true, &set_points)) {
            code = publish(client, &s, &set_points);
            tl_set_points_clear(&set_points);
        }
        code = code ? code : tl_mosquitto.loop(client, TURN_MS, 1);
        if (code == MOSQ_ERR_SUCCESS && !s.is_subscribed &&
            (tl_now() > patience || is_hung_up(client))) {
            errno = tl_now() > patience ? ETIMEDOUT : ECONNREFUSED;
            code = MOSQ_ERR_ERRNO;
        }
    }
    if (code != MOSQ_ERR_SUCCESS && !why->text[0]) {
        tl_fail(why, "%s: %s", address.text,
                s.logged.text[0] ? s.logged.text : tl_mosquitto.strerror(code));
    } else if (code == MOSQ_ERR_SUCCESS) {
        tl_mosquitto.disconnect(client);
    }
    tl_mosquitto.destroy(client);
}

static int start(void) {
    return tl_mosquitto.lib_init();
}

static int end(void) {
    return tl_mosquitto.lib_cleanup();
}

const tl_device_backend tl_mqtt_backend = {"mqtt", read_settings, release, serve, start, end};
