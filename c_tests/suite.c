/* Runs every test, or those whose names contain the argument. */
#include "check.h"

extern const struct test number_tests[], model_tests[], solve_tests[], control_tests[], misuse_tests[], report_tests[],
    explanation_tests[], toolbox_tests[], extension_tests[];

int main(int argc, char **argv) {
    const struct test *const groups[] = {number_tests, model_tests,       solve_tests,   control_tests,  misuse_tests,
                                         report_tests, explanation_tests, toolbox_tests, extension_tests};
    int passed = 0;
    for (size_t group = 0; group < COUNT(groups); group++) {
        for (const struct test *test = groups[group]; test->name; test++) {
            if (argc > 1 && !strstr(test->name, argv[1])) continue;
            failure_context = test->name;
            test->run();
            passed++;
        }
    }
    printf("%d passed, 0 failed\n", passed);
    return passed == 0;
}
