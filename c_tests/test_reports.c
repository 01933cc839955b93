/* Files, certificates and splits. Files are made in the working directory. */
#include "check.h"

static void write_text(const char *path, const char *text) {
    FILE *file = fopen(path, "w");
    CHECK(file && fputs(text, file) >= 0 && fclose(file) == 0);
}

static void a_written_model_reads_back(void) {
    const char *const paths[] = {"model.lp", "model.mps.gz", "latin-\xe9.qps"};
    micqp_problem *p = small_problem(), *read;
    OK(micqp_problem_set_variable_name(p, 0, "x"));
    OK(micqp_problem_set_variable_name(p, 1, "y"));
    OK(micqp_problem_set_row_name(p, 0, "sum"));
    OK(micqp_problem_set_constant(p, MICQP_TEXT, "1/3"));
    OK(micqp_problem_new(&read));
    for (size_t k = 0; k < COUNT(paths); k++) {
        OK(micqp_problem_write(p, paths[k]));
        OK(micqp_problem_read(read, paths[k]));
        check_same_model(p, read);
        CHECK(remove(paths[k]) == 0);
    }
    FAILS(MICQP_ERROR_IO, micqp_problem_write(p, "missing/model.lp"));
    micqp_problem_free(read);
    micqp_problem_free(p);
}

static void reading_warns_or_fails_without_loss(void) {
    micqp_problem *p = small_problem();
    const char *warnings;
    set_option(p, "node_limit", "77");
    OK(micqp_problem_set_start(p, 2, MICQP_TEXT, "1 1"));
    write_text("model.lp", "min\n x +\nsubject to\n c: x >= 7,5\nend\n");
    FAILS(MICQP_ERROR_INVALID, micqp_problem_read(p, "model.lp"));
    CHECK(strstr(micqp_problem_message(p), "line"));
    check_optimum(p, "-41/16");

    write_text("model.lp", "min\n x\nsubject to\n c: x >= 7.5\n");
    OK(micqp_problem_read(p, "model.lp"));
    OK(micqp_problem_get_warnings(p, &warnings));
    CHECK(strstr(warnings, "End") && warnings[strlen(warnings) - 1] == '\n');
    GIVES("77", micqp_problem_get_option, p, "node_limit");
    check_optimum(p, "15/2");
    CHECK(remove("model.lp") == 0);
    micqp_problem_free(p);
}

static void a_certificate_proves_its_own_model_only(void) {
    micqp_problem *p = small_problem();
    micqp_solution *solution;
    micqp_report *report;
    const char *kind;
    size_t rows, columns;
    set_option(p, "certificate", "missing/model.proof");
    FAILS(MICQP_ERROR_IO, micqp_problem_solve(p, &solution));
    set_option(p, "certificate", "model.proof");
    check_optimum(p, "-41/16");
    OK(micqp_problem_verify(p, "model.proof", &report));
    OK(micqp_report_get_kind(report, &kind));
    SAME(kind, "optimal");
    GIVES("-41/16", micqp_report_get_numbers, report, "objective", 0, 1);
    GIVES("1 3/4", micqp_report_get_numbers, report, "point", 0, 2);
    FAILS(MICQP_ERROR_ABSENT, micqp_report_get_shape(report, "shift", &rows, &columns));
    CHECK(strstr(micqp_report_message(report), "shift"));
    FAILS(MICQP_ERROR_INDEX, micqp_report_get_numbers(report, "point", 1, 2, MICQP_TEXT, &kind));
    micqp_report_free(report);

    OK(micqp_problem_set_costs(p, 0, 1, MICQP_TEXT, "-30"));
    FAILS(MICQP_ERROR_NOT_PROVED, micqp_problem_verify(p, "model.proof", &report));
    CHECK(remove("model.proof") == 0);
    FAILS(MICQP_ERROR_IO, micqp_problem_verify(p, "model.proof", &report));
    micqp_problem_free(p);
}

static int64_t least_value(micqp_problem *p) {
    micqp_solution *solution;
    int64_t value = INT64_MAX;
    OK(micqp_problem_solve(p, &solution));
    if (status_of(solution) != MICQP_STATUS_INFEASIBLE) OK(micqp_solution_get_objective(solution, MICQP_INT64, &value));
    micqp_solution_free(solution);
    return value;
}

static void the_parts_of_a_split_hold_the_optimum(void) {
    micqp_problem *p = market_split(2, 5), *part;
    micqp_report *report;
    size_t count;
    int64_t least = INT64_MAX;
    OK(micqp_problem_split(p, 4, &report));
    OK(micqp_report_get_num_problems(report, &count));
    CHECK(count >= 2 && count <= 8);
    for (size_t k = 0; k < count; k++) {
        OK(micqp_report_get_problem(report, k, &part));
        const int64_t value = least_value(part);
        if (value < least) least = value;
        micqp_problem_free(part);
    }
    CHECK(least == least_value(p));
    FAILS(MICQP_ERROR_INDEX, micqp_report_get_problem(report, count, &part));
    micqp_report_free(report);
    micqp_problem_free(p);
}

static void the_curvature_split_adds_up(void) {
    micqp_problem *p = small_problem(), *convex;
    micqp_report *report;
    const char *direction, *weight;
    size_t squares, variables;
    OK(micqp_problem_set_quadratic(p, 3, (size_t[]){0, 0, 1}, (size_t[]){0, 1, 1}, MICQP_TEXT, "1 4 1"));
    OK(micqp_problem_set_bounds(p, 0, 2, MICQP_TEXT, "-3 -3", "3 3"));
    OK(micqp_problem_split_curvature(p, &report));
    OK(micqp_report_get_shape(report, "directions", &squares, &variables));
    CHECK(squares == 1 && variables == 2);
    OK(micqp_report_get_numbers(report, "directions", 0, 2, MICQP_TEXT, &direction));
    OK(micqp_report_get_numbers(report, "weights", 0, 1, MICQP_TEXT, &weight));
    OK(micqp_report_get_problem(report, 0, &convex));
    micqp_solution_free(solved(convex, MICQP_STATUS_OPTIMAL));
    OK(micqp_problem_add_square(p, 2, (size_t[]){0, 1}, MICQP_TEXT, direction, "0", weight));
    check_same_model(p, convex);
    micqp_report_free(report);
    micqp_problem_free(convex);
    micqp_problem_free(p);
}

const struct test report_tests[] = {
    TEST(a_written_model_reads_back),
    TEST(reading_warns_or_fails_without_loss),
    TEST(a_certificate_proves_its_own_model_only),
    TEST(the_parts_of_a_split_hold_the_optimum),
    TEST(the_curvature_split_adds_up),
    END_OF_TESTS,
};
