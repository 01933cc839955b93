/* Assertions and fixtures of the C suite. A failed check ends the program. */
#ifndef CHECK_H
#define CHECK_H

#include <micqp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct test {
    const char *name;
    void (*run)(void);
};

#define TEST(function) {#function, function}
#define END_OF_TESTS {NULL, NULL}
#define COUNT(array) (sizeof(array) / sizeof *(array))

/* Printed after a failure. */
extern const char *failure_context;

void check_that(int holds, const char *file, int line, const char *what);
void check_code(int found, int expected, const char *file, int line, const char *call);
void check_text(const char *found, const char *expected, const char *file, int line);

#define CHECK(condition) check_that(!!(condition), __FILE__, __LINE__, #condition)
#define FAILS(code, call) check_code(call, code, __FILE__, __LINE__, #call)
#define OK(call) FAILS(MICQP_OK, call)
#define SAME(found, expected) check_text(found, expected, __FILE__, __LINE__)

/* Calls a function that ends in a format and an output, and compares the output as text. */
#define GIVES(expected, function, ...)                                                                                 \
    do {                                                                                                               \
        const char *text_ = NULL;                                                                                      \
        OK(function(__VA_ARGS__, MICQP_TEXT, &text_));                                                                 \
        SAME(text_, expected);                                                                                         \
    } while (0)

/* Minimise x^2 + xy + y^2 - 3x - 5y/2 with x + y <= 2, x integer and y >= 0. The best three values of x
 * give -41/16 at (1, 3/4), -2 at (2, 0) and -25/16 at (0, 5/4). */
micqp_problem *small_problem(void);
/* Market split as least squares: every point is feasible, and with 9 rows no search ends. */
micqp_problem *market_split(size_t rows, uint64_t seed);

void set_option(micqp_problem *problem, const char *name, const char *value);
int status_of(const micqp_solution *solution);
/* Solves, and checks the status. */
micqp_solution *solved(micqp_problem *problem, int status);
/* Solves, and checks the optimal value. */
void check_optimum(micqp_problem *problem, const char *value);
/* Checks that the point, if there is one, is feasible and has the objective stated. */
void check_point(const micqp_problem *problem, const micqp_solution *solution);

/* A new problem built from nothing but the model's read-back. */
micqp_problem *rebuilt(const micqp_problem *problem);
/* The whole model as text, and then the options too if asked. Release it with free(). */
char *snapshot(const micqp_problem *problem, int with_options);
void check_same_model(const micqp_problem *one, const micqp_problem *other);

/* A seeded number below `limit`. */
size_t draw(uint64_t *seed, size_t limit);

#endif
