#include "store/store.h"

#include <errno.h>
#include <limits.h>
#include <sqlite3.h>
#include <stdio.h>
#include <unistd.h>

#include "net/envelope.h"

enum {
    STORE_VERSION = 1,
    VERDICTS_AT_EACH_END = 4,
    PAGE_BYTES = 1 << 18,
    APPLICATION_ID = 0x5469654c, /* "TieL" */
};

struct tl_store {
    char *path;
    int results_kept;
    sqlite3 *database;
    tl_record job; /* the last one put or got, to put back after damage */
    char damage[TL_TEXT_SIZE], file_damage[TL_TEXT_SIZE];
    int damaged_count;
    sqlite3_int64 *damaged_rows;
};

static int execute(const tl_store *store, const char *sql) {
    return sqlite3_exec(store->database, sql, NULL, NULL, NULL);
}

static int query_number(const tl_store *store, const char *sql, int *number) {
    sqlite3_stmt *query = NULL;
    int code = sqlite3_prepare_v2(store->database, sql, -1, &query, NULL);
    if (code == SQLITE_OK && sqlite3_step(query) == SQLITE_ROW) {
        *number = sqlite3_column_int(query, 0);
    }
    return code ? code : sqlite3_finalize(query);
}

static int create_schema(const tl_store *store) {
    char sql[TL_TEXT_SIZE] = "";
    tl_text_append(sql,
                   "BEGIN; CREATE TABLE records (number INTEGER PRIMARY KEY, kind INTEGER NOT NULL,"
                   " job INTEGER NOT NULL, checksum INTEGER NOT NULL,"
                   " data BLOB NOT NULL); CREATE INDEX by_job ON records (kind, job);"
                   " PRAGMA application_id = %d; PRAGMA user_version = %d; COMMIT",
                   APPLICATION_ID, STORE_VERSION);
    return execute(store, sql);
}

/* These give an SQLite result code. */

static int check_file(const tl_store *store, int *version, tl_error *error) {
    int application = 0;
    int tables = 0;
    int sound = 0;
    int code = query_number(store, "PRAGMA user_version", version);
    code = code ? code : query_number(store, "PRAGMA application_id", &application);
    code = code ? code : query_number(store, "SELECT count(*) FROM sqlite_schema", &tables);
    if (code == SQLITE_OK && tables > 0 && application != APPLICATION_ID) {
        tl_fail_at(error, store->path, 0, "is another program's database");
        return SQLITE_MISMATCH;
    }
    if (code == SQLITE_OK && *version > STORE_VERSION) {
        tl_fail_at(error, store->path, 0, "is of version %d; this Tieline reads up to version %d",
                   *version, STORE_VERSION);
        return SQLITE_MISMATCH;
    }
    code = code ? code
                : query_number(store, "SELECT integrity_check = 'ok' FROM pragma_integrity_check",
                               &sound);
    /* A garbled schema shows as a plain error. */
    return code == SQLITE_ERROR || (code == SQLITE_OK && !sound) ? SQLITE_CORRUPT : code;
}

static int connect_to_file(tl_store *store, tl_error *error) {
    int version = 0;
    int code = sqlite3_open_v2(store->path, &store->database,
                               SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE, NULL);
    /* The lock keeps a second agent out, and spares the log its shared-memory file. */
    code = code ? code : execute(store, "PRAGMA locking_mode = EXCLUSIVE");
    code = code ? code : check_file(store, &version, error);
    code = code ? code
                : execute(store, "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
                                 " PRAGMA wal_autocheckpoint = 64; PRAGMA cache_size = -512;"
                                 " PRAGMA journal_size_limit = 524288; BEGIN IMMEDIATE; COMMIT");
    return code == SQLITE_OK && version == 0 ? create_schema(store) : code;
}

static int prepare(const tl_store *store, const char *sql, const tl_record *record,
                   sqlite3_stmt **statement) {
    int code = sqlite3_prepare_v2(store->database, sql, -1, statement, NULL);
    code = code ? code : sqlite3_bind_int(*statement, 1, (int)record->kind);
    return code ? code : sqlite3_bind_int64(*statement, 2, (sqlite3_int64)record->job);
}

static int insert(const tl_store *store, const tl_record *record) {
    sqlite3_stmt *statement = NULL;
    int code =
        prepare(store, "INSERT INTO records VALUES (NULL, ?1, ?2, ?3, ?4)", record, &statement);
    if (code == SQLITE_OK) {
        sqlite3_bind_int64(statement, 3, (sqlite3_int64)tl_fingerprint(record->data));
        sqlite3_bind_blob64(statement, 4, record->data.size ? record->data.data : (const void *)"",
                            record->data.size, SQLITE_STATIC);
        sqlite3_step(statement);
    }
    int ending = sqlite3_finalize(statement);
    return code ? code : ending;
}

/* A job's first few verdicts stay, and its last few. The latest alone would not do: after a restart
 * some agents have a new verdict before others, and results belong together only if of the same. */
static int prune(const tl_store *store, const tl_record *record) {
    bool is_result = record->kind == TL_RECORD_RESULT;
    char *sql = sqlite3_mprintf(
        "DELETE FROM records WHERE kind = %d AND job NOT IN (SELECT job FROM records"
        " WHERE kind = %d GROUP BY job ORDER BY max(number) DESC LIMIT %d);"
        "WITH own AS (SELECT number FROM records WHERE kind = %d AND job = %lld)"
        " DELETE FROM records WHERE number IN (SELECT * FROM own ORDER BY number LIMIT -1 OFFSET "
        "%d)"
        " AND number IN (SELECT * FROM own ORDER BY number DESC LIMIT -1 OFFSET %d)",
        record->kind, record->kind, is_result ? store->results_kept : 1, record->kind,
        (long long)record->job, is_result ? VERDICTS_AT_EACH_END : 0,
        is_result ? VERDICTS_AT_EACH_END : 1);
    int code = sql ? execute(store, sql) : SQLITE_NOMEM;
    sqlite3_free(sql);
    return code;
}

static int put_steps(const tl_store *store, const tl_record *record) {
    int code = SQLITE_OK;
    for (int i = 0; code == SQLITE_OK && i < record->step_count; i++) {
        code = insert(store, &(tl_record){TL_RECORD_STEP, .data = record->steps[i]});
    }
    char sql[TL_TEXT_SIZE] = "";
    tl_text_append(sql,
                   "DELETE FROM records WHERE number IN (SELECT number FROM records"
                   " WHERE kind = %d AND job = 0 ORDER BY number DESC LIMIT -1 OFFSET %d)",
                   TL_RECORD_STEP, record->steps_kept);
    return code || record->step_count == 0 ? code : execute(store, sql);
}

static int put(tl_store *store, tl_record *record) {
    int code = execute(store, "BEGIN");
    code = code ? code : put_steps(store, record);
    code = code ? code : insert(store, record);
    code = code ? code : prune(store, record);
    code = code ? code : execute(store, "COMMIT");
    if (code != SQLITE_OK) {
        execute(store, "ROLLBACK");
    }
    return code;
}

/* The queries below all select these. */
#define COLUMNS "number, job, checksum, data"
enum {
    COLUMN_NUMBER,
    COLUMN_JOB,
    COLUMN_CHECKSUM,
    COLUMN_DATA,
};

static void note_damaged_row(tl_store *store, sqlite3_int64 number, tl_record_kind kind) {
    for (int i = 0; i < store->damaged_count; i++) {
        if (store->damaged_rows[i] == number) {
            return;
        }
    }
    *TL_APPEND(store->damaged_rows, store->damaged_count) = number;
    const char *what = kind == TL_RECORD_STEP         ? "a live step"
                       : kind == TL_RECORD_CHECKPOINT ? "the checkpoint"
                                                      : "a result";
    store->damage[0] = 0;
    tl_text_append(store->damage, "%s%s%s: row %lld, %s, is damaged and is left out",
                   store->file_damage, store->file_damage[0] ? "; " : "", store->path,
                   (long long)number, what);
    if (store->damaged_count > 1) {
        tl_text_append(store->damage, " (%d such rows in all)", store->damaged_count);
    }
}

/* Appends the row's data to the record's, unless it is damaged: SQLite checks its own structure,
 * but not what the rows hold. */
static bool take_row(tl_store *store, sqlite3_stmt *query, tl_record *record) {
    tl_bytes data = {(uint8_t *)sqlite3_column_blob(query, COLUMN_DATA), 0};
    data.size = (size_t)sqlite3_column_bytes(query, COLUMN_DATA);
    if ((uint64_t)sqlite3_column_int64(query, COLUMN_CHECKSUM) != tl_fingerprint(data)) {
        if (record->kind != TL_RECORD_JOB) {
            note_damaged_row(store, sqlite3_column_int64(query, COLUMN_NUMBER), record->kind);
        }
        return false;
    }
    tl_bytes *all = &record->data;
    all->data = tl_resize(all->data, all->size + data.size + 1, 1);
    if (data.size > 0) {
        TL_COPY(all->data + all->size, data.data, data.size);
    }
    all->size += data.size;
    return true;
}

static int end_query(sqlite3_stmt *query, int code, tl_record *record) {
    int ending = sqlite3_finalize(query);
    code = code ? code : ending;
    if (code != SQLITE_OK) {
        free(record->data.data);
        record->data = (tl_bytes){0};
    }
    return code == SQLITE_ERROR ? SQLITE_CORRUPT : code;
}

static int get(tl_store *store, tl_record *record) {
    sqlite3_stmt *query = NULL;
    int code = prepare(store,
                       "SELECT " COLUMNS " FROM records WHERE kind = ?1 AND job ="
                       " coalesce(nullif(?2, 0), (SELECT job FROM records WHERE kind = ?1"
                       " ORDER BY number DESC LIMIT 1)) ORDER BY number DESC LIMIT 1 OFFSET ?3",
                       record, &query);
    code = code ? code : sqlite3_bind_int64(query, 3, record->skip);
    if (code == SQLITE_OK && sqlite3_step(query) == SQLITE_ROW) {
        if (take_row(store, query, record)) {
            record->job = (uint64_t)sqlite3_column_int64(query, COLUMN_JOB);
        } else if (record->kind == TL_RECORD_JOB) {
            code = SQLITE_CORRUPT;
        }
    }
    return end_query(query, code, record);
}

static int get_steps(tl_store *store, tl_record *record) {
    sqlite3_stmt *query = NULL;
    int code = prepare(store,
                       "SELECT " COLUMNS " FROM records WHERE kind = ?1 AND job = ?2"
                       " AND number > ?3 ORDER BY number",
                       record, &query);
    code = code ? code : sqlite3_bind_int64(query, 3, (sqlite3_int64)record->cursor);
    record->data.data = TL_NEW(uint8_t, 0);
    while (code == SQLITE_OK && record->data.size < PAGE_BYTES &&
           sqlite3_step(query) == SQLITE_ROW) {
        take_row(store, query, record);
        record->cursor = (uint64_t)sqlite3_column_int64(query, COLUMN_NUMBER);
    }
    return end_query(query, code, record);
}

tl_bytes tl_store_last_step(tl_store *store) {
    tl_record record = {.kind = TL_RECORD_STEP};
    sqlite3_stmt *query = NULL;
    int code = prepare(
        store, "SELECT " COLUMNS " FROM records WHERE kind = ?1 AND job = ?2 ORDER BY number DESC",
        &record, &query);
    while (code == SQLITE_OK && sqlite3_step(query) == SQLITE_ROW &&
           !take_row(store, query, &record)) {
    }
    sqlite3_finalize(query);
    return record.data;
}

static void disconnect(tl_store *store) {
    sqlite3_close(store->database);
    store->database = NULL;
}

static bool is_damage(int code) {
    return code == SQLITE_CORRUPT || code == SQLITE_NOTADB;
}

static int set_file_aside(tl_store *store, tl_error *error) {
    sqlite3_db_config(store->database, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
    disconnect(store);
    char kept[PATH_MAX];
    for (int number = 1; number == 1 || access(kept, F_OK) == 0; number++) {
        snprintf(kept, sizeof kept, "%s.damaged-%d", store->path, number);
    }
    char log[PATH_MAX];
    char kept_log[PATH_MAX + 8];
    snprintf(log, sizeof log, "%s-wal", store->path);
    snprintf(kept_log, sizeof kept_log, "%s-wal", kept);
    if ((rename(log, kept_log) != 0 && errno != ENOENT) || rename(store->path, kept) != 0) {
        tl_fail_at(error, store->path, 0, "is damaged, and cannot be renamed: %s", strerror(errno));
        return SQLITE_MISMATCH;
    }
    store->file_damage[0] = 0;
    tl_text_append(store->file_damage, "%s was damaged and is kept as %s", store->path, kept);
    TL_COPY(store->damage, store->file_damage, TL_TEXT_SIZE);
    store->damaged_count = 0;
    return SQLITE_OK;
}

/* The new file gets the job, and the last live step that can be read, for its state of charge. */
static int replace_damaged_file(tl_store *store, tl_error *error) {
    tl_bytes step = tl_store_last_step(store);
    int code = set_file_aside(store, error);
    code = code ? code : connect_to_file(store, error);
    if (code == SQLITE_OK && step.size > 0) {
        code = insert(store, &(tl_record){TL_RECORD_STEP, .data = step});
    }
    free(step.data);
    return code == SQLITE_OK && store->job.data.data ? put(store, &store->job) : code;
}

/* Opens the file if need be, and does the operation, if any; again, after damage. */
static bool attempt(tl_store *store, int (*operation)(tl_store *, tl_record *), tl_record *record,
                    tl_error *error) {
    int code = store->database ? SQLITE_OK : connect_to_file(store, error);
    bool connected = code == SQLITE_OK;
    code = connected && operation ? operation(store, record) : code;
    if (is_damage(code)) {
        code = replace_damaged_file(store, error);
        connected = code == SQLITE_OK;
        code = connected && operation ? operation(store, record) : code;
    }
    if (code == SQLITE_BUSY) {
        tl_fail_at(error, store->path, 0, "is in use by another process");
    } else if (code != SQLITE_OK && code != SQLITE_MISMATCH) {
        tl_fail_at(error, store->path, 0, "%s%s", sqlite3_errstr(code),
                   code == SQLITE_IOERR ? "; the disk may be full" : "");
    }
    if (!connected) {
        disconnect(store);
    }
    if (code == SQLITE_OK && record && record->kind == TL_RECORD_JOB && record->data.data) {
        free(store->job.data.data);
        store->job = *record;
        store->job.data.data = TL_CLONE(uint8_t, record->data.data, record->data.size);
    }
    return code == SQLITE_OK;
}

tl_store *tl_store_open(const char *path, int results_kept, tl_error *error) {
    tl_store *store = TL_NEW(tl_store, 1);
    store->path = tl_strdup(path);
    store->results_kept = results_kept;
    if (!attempt(store, NULL, NULL, error)) {
        tl_store_close(store);
        return NULL;
    }
    return store;
}

void tl_store_close(tl_store *store) {
    if (store) {
        disconnect(store);
        TL_FREE(store->job.data.data, store->damaged_rows, store->path, store);
    }
}

bool tl_store_put(tl_store *store, const tl_record *record, tl_error *error) {
    tl_record copy = *record;
    return attempt(store, put, &copy, error);
}

bool tl_store_get(tl_store *store, tl_record *record, tl_error *error) {
    record->data = (tl_bytes){0};
    return attempt(store, record->kind == TL_RECORD_STEP ? get_steps : get, record, error);
}

const char *tl_store_damage(const tl_store *store) {
    return store->damage;
}
