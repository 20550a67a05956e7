/* The area file, and addresses. */
#include "../grid/support.h"

#include "formats/area/area_file.h"
#include "net/address.h"
#include "text/draft.h"
#include "wire/job.h"

static void expect_round_trip(const tl_grid *grid, const char *spec) {
    static const int neighbours[] = {1, 2, 3, 4, 5, 6, 7, 8};
    tl_partition partition = partition_of(grid, spec);
    for (int id = 1; id <= partition.area_count; id++) {
        tl_job cut = {.id = 1, .options = TL_DEFAULT_OPTIONS};
        tl_job read = cut;
        tl_area_cut(grid, partition.area_of, id, &cut.area);
        tl_draft draft;
        tl_area_file_write(tl_draft_begin(&draft), &cut.area);
        char *text = tl_draft_end(&draft);
        scratch file = scratch_file(text, strlen(text));
        tl_error error;
        expect_success(
            tl_area_file_read(file.path, id, neighbours, COUNT(neighbours), &read.area, &error),
            &error);
        unlink(file.path);
        tl_bytes before = tl_job_pack(&cut);
        tl_bytes after = tl_job_pack(&read);
        assert_int_equal(after.size, before.size);
        assert_memory_equal(after.data, before.data, before.size);
        TL_FREE(text, before.data, after.data);
        tl_area_clear(&cut.area);
        tl_area_clear(&read.area);
    }
    tl_partition_clear(&partition);
}

TEST(an_area_reads_back_to_the_last_bit) {
    tl_case cases[] = {read_case(MESH12), read_case(LAB69),
                       three_buses("mpc.gen(1, QMAX) = Inf; mpc.gen(1, QMIN) = -Inf;")};
    const char *specs[] = {"case", "8", "bus"};
    for (int i = 0; i < COUNT(cases); i++) {
        expect_round_trip(&cases[i].grid, specs[i]);
        tl_case_clear(&cases[i]);
    }
}

TEST(only_loopback_is_local) {
    static const struct {
        const char *text, *canonical;
        bool local;
    } examples[] = {
        {"127.4.5.6:1", "127.4.5.6:1", true},
        {"tcp://localhost", "localhost:7", true},
        {"::1", "[::1]:7", true},
        {"ipc:///run/a", "ipc:///run/a", true},
        {"0.0.0.0:80", "0.0.0.0:80", false},
        {"[::]:80", "[::]:80", false},
        {"127.0.0.1.example:80", "127.0.0.1.example:80", false},
        {"localhost.example", "localhost.example:7", false},
    };
    for (int i = 0; i < COUNT(examples); i++) {
        tl_address address;
        tl_error error;
        expect_success(tl_address_parse(examples[i].text, 7, &address, &error), &error);
        tl_address_text written = tl_address_format(&address, "");
        assert_string_equal(written.text, examples[i].canonical);
        assert_int_equal(tl_address_is_local(&address), examples[i].local);
    }
}

TEST(what_is_not_an_address_is_refused) {
    char long_path[200];
    snprintf(long_path, sizeof long_path, "ipc:///%0107d", 0);
    const char *texts[] = {"",         ":80",    "host",    "host:",   "host:-1",
                           "host:80x", "a b:1",  "[::1:80", "[::1]80", "1.2.3:4",
                           "ws://a:1", "ipc://", "a:65536", long_path};
    for (int i = 0; i < COUNT(texts); i++) {
        tl_address address;
        tl_error error;
        if (tl_address_parse(texts[i], -1, &address, &error)) {
            fail_msg("took \"%s\"", texts[i]);
        }
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_area_reads_back_to_the_last_bit),
        cmocka_unit_test(only_loopback_is_local),
        cmocka_unit_test(what_is_not_an_address_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
