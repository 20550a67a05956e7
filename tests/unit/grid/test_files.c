/* Encodings, CSV dialects, and the solved case. */
#include "support.h"

#include "formats/matpower/tables.h"
#include "text/text.h"

#define BYTES(text) text, sizeof(text) - 1

TEST(decodes_what_editors_save) {
    static const struct {
        const char *bytes;
        size_t size;
    } saved[] = {
        {BYTES("a\n\xe2\x82\xac\n")},
        {BYTES("\xef\xbb\xbf"
               "a\r\n\xe2\x82\xac\r\n")},
        {BYTES("a\xe2\x80\x8b\n\xef\xbb\xbf\x80\xc2\xad\n")},
        {BYTES("a\r\x80\r\x1a")},
        {BYTES("\xff\xfe"
               "a\0\n\0\xac\x20\n\0")},
        {BYTES("\xfe\xff\0a\0\r\0\n\x20\xac\0\n")},
        {BYTES("a\0\n\0\xac\x20\n\0")},
    };
    for (int k = 0; k < COUNT(saved); k++) {
        scratch file = scratch_file(saved[k].bytes, saved[k].size);
        tl_error error;
        char *text = tl_text_read(file.path, &error);
        unlink(file.path);
        expect_success(text != NULL, &error);
        assert_string_equal(text, "a\n\xe2\x82\xac\n");
        free(text);
    }
}

static void expect_unreadable(const char *path, const char *cause) {
    tl_case c;
    tl_error error;
    assert_false(tl_matpower_read(path, &c, &error));
    expect_text(error.text, path);
    expect_text(error.text, cause);
}

TEST(says_why_a_file_cannot_be_read) {
    expect_unreadable("examples/none.m", "No such file");
    expect_unreadable("examples", "Is a directory");
    scratch file = scratch_file(BYTES("PK\3\4\0\0"));
    expect_unreadable(file.path, "not a text file");
    assert_int_equal(truncate(file.path, (TL_FILE_LIMIT_MIB << 20) + 1), 0);
    expect_unreadable(file.path, "larger than the limit");
    assert_int_equal(truncate(file.path, 0), 0);
    expect_unreadable(file.path, "mpc.bus is missing");
    unlink(file.path);
}

/* The areas and labels of buses 10, 30 and 20, or the error. Bus 40 is out of service. */
static tl_error areas_from(const char *csv) {
    tl_case c = three_buses("mpc.bus(4, 1:2) = [40 NONE];");
    scratch file = scratch_file(csv, strlen(csv));
    tl_partition partition;
    tl_error result = {""};
    if (tl_partition_make(&c.grid, file.path, &partition, &result)) {
        for (int i = 0; i < c.grid.bus_count; i++) {
            int area = partition.area_of[i];
            tl_text_append(result.text, "%d=%s ", area, partition.labels[area - 1]);
        }
    }
    unlink(file.path);
    tl_partition_clear(&partition);
    tl_case_clear(&c);
    return result;
}

TEST(reads_areas_in_every_dialect) {
    static const char *const dialects[] = {
        "10,12\n20,7\n30,7",
        "bus,area\r\n10,12\r\n20,7\r\n30,7\r\n40,9\r\n",
        "sep=;\nAreas, as of May\n\n\"Bus\";\"Area\"\n10;12,0\n;\n20 ; 7\n\"30\";7.0\n",
        "Area\tName\tBus no.\n12\t\t10\n7\t\"a,\nb\"\t20\n7\tc\t30\n",
        "# a \"comment\nknoten,gebiet\n,10,12,\n,20,7,\n,30,7,\n",
        "bus  area\n 10  12\n 20   7\n 30   7\n",
        "10, 12\n20, 7\n30, 7\n",
    };
    for (int k = 0; k < COUNT(dialects); k++) {
        tl_error result = areas_from(dialects[k]);
        assert_string_equal(result.text, "2=12 1=7 1=7 ");
    }
    tl_error result = areas_from("10,North 10\n20,North 2\n30,East\n");
    assert_string_equal(result.text, "3=North 10 1=East 2=North 2 ");
    result = areas_from("10,Old Town\n20,OLD  town\n30,East\n");
    assert_string_equal(result.text, "2=Old Town 1=East 2=Old Town ");
    result = areas_from("10,Z\xc3\xbcrich\n20,Z\xfcrich\n30,Z\xc3\xa4rich\n");
    assert_string_equal(result.text, "2=Z\xc3\xbcrich 1=Z\xc3\xa4rich 2=Z\xc3\xbcrich ");
}

TEST(names_what_is_wrong_with_areas) {
    static const char *const faulty[][2] = {
        {"10,1\n30,2\n", ": bus 20 is missing"},
        {"", ": bus 10, bus 30, bus 20 are missing"},
        {"bus,area\n\n10,1\n99,2\n", ":4: bus 99 is not in the case"},
        {"10,1\n20,1\n10,2\n", ":3: bus 10 is listed twice, first on line 1"},
        {"10,1\n20,\n30,1\n", ":2: bus 20 has no area"},
        {"10,1\n#REF!,1\n", ":2: '#REF!' is not a bus number"},
        {"10,1\n20,#N/A\n", ":2: bus 20 has no area"},
        {"10,North\n20,Nor\xffth\n30,South\n", ":2: area 'Nor\xc3\xbfth' is on this row alone"},
        {"10,1\n20,1\x01\n30,2\n", "looks like '1' with a stray character"},
        {"10,1\n2O,1\n", ":2: '2O' is not a bus number"},
        {"10,1\n20,\"1\n30,1\n", ":2: a quote is never closed"},
    };
    for (int k = 0; k < COUNT(faulty); k++) {
        tl_error result = areas_from(faulty[k][0]);
        expect_text(result.text, faulty[k][1]);
    }
}

static tl_case written_and_read(const tl_case *c, const tl_operating_point *point) {
    scratch file = scratch_file("", 0);
    tl_error error;
    expect_success(tl_matpower_write(c, point, file.path, &error), &error);
    tl_case again = read_case(file.path);
    unlink(file.path);
    return again;
}

TEST(a_written_case_keeps_every_number) {
    tl_case c = read_case(LAB69);
    tl_case again = written_and_read(&c, &(tl_operating_point){0});
    const char *const fields[] = {"baseMVA", "bus", "gen", "branch", "gencost"};
    for (int f = 0; f < COUNT(fields); f++) {
        tl_value before = tl_matpower_table(&c, fields[f]);
        tl_value after = tl_matpower_table(&again, fields[f]);
        assert_int_equal(after.rows, before.rows);
        for (int r = 0; r < before.rows; r++) {
            assert_memory_equal(tl_value_row(after, r), tl_value_row(before, r),
                                (size_t)before.columns * sizeof(double));
        }
    }
    tl_case_clear(&again);
    tl_case_clear(&c);
}

TEST(a_written_case_holds_the_point_and_all_rows_and_names) {
    tl_case c = three_buses("mpc.gen(1, GEN_STATUS) = 0; mpc.bus(1, BUS_TYPE) = NONE;"
                            "mpc.bus(:, LAM_Q) = 9; mpc.bus_name = {'A'; 'B''s'; 'C'};");
    tl_operating_point point = {.comment = "one\ntwo",
                                .vm = (double[]){1.01, 1.0 / 3},
                                .va_deg = (double[]){NAN, -2},
                                .price_mw = (double[]){20, 21},
                                .p_mw = (double[]){71},
                                .q_mvar = (double[]){-3},
                                .from_mw = (double[]){51},
                                .to_mvar = (double[]){-10}};
    tl_case again = written_and_read(&c, &point);
    assert_true(again.bus_rows == 3 && again.generator_rows == 2 && again.branch_rows == 2);
    assert_true(again.grid.buses[0].va_deg == 0 && again.grid.buses[1].va_deg == -2);
    assert_true(again.grid.buses[1].vm == 1.0 / 3);
    const tl_generator *g = again.grid.generators;
    assert_true(g->row == 2 && g->p_mw == 71 && g->q_mvar == -3 && g->vm_set == 1.01);
    const double *bus = tl_value_row(tl_matpower_table(&again, "bus"), 2);
    assert_true(bus[13] == 21 && bus[14] == 0);
    const double *branch = tl_value_row(tl_matpower_table(&again, "branch"), 1);
    assert_true(branch[13] == 51 && branch[16] == -10);
    assert_string_equal(
        tl_matpower_fields(&again)->literals[(int)tl_matpower_table(&again, "bus_name").entries[1]],
        "'B''s'");
    tl_error error;
    assert_false(tl_matpower_write(&c, &point, "examples/none/solved.m", &error));
    expect_text(error.text, "examples/none/solved.m: cannot write it");
    tl_case_clear(&again);
    tl_case_clear(&c);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(decodes_what_editors_save),
        cmocka_unit_test(says_why_a_file_cannot_be_read),
        cmocka_unit_test(reads_areas_in_every_dialect),
        cmocka_unit_test(names_what_is_wrong_with_areas),
        cmocka_unit_test(a_written_case_keeps_every_number),
        cmocka_unit_test(a_written_case_holds_the_point_and_all_rows_and_names),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
