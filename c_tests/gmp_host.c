/* A host that uses the system's GMP with allocator hooks of its own. Neither GMP may see the other's memory. */
#include <micqp_gmp.h>

#include "check.h"

enum { HEAD = 16 };
static const char mark[HEAD] = "the host's own";
static size_t calls, live;

/* Blocks are offset, so one that reached another allocator would crash it. */
static void *allocate(size_t size) {
    calls++, live++;
    return (char *)memcpy(malloc(size + HEAD), mark, HEAD) + HEAD;
}

static void *head_of(void *block) {
    calls++;
    CHECK(memcmp((char *)block - HEAD, mark, HEAD) == 0);
    return (char *)block - HEAD;
}

static void *reallocate(void *block, size_t old_size, size_t size) {
    (void)old_size;
    return (char *)realloc(head_of(block), size + HEAD) + HEAD;
}

static void release(void *block, size_t size) {
    (void)size;
    live--;
    free(head_of(block));
}

int main(void) {
    mpq_t costs[2], point[2], expected;
    uint8_t *packed;
    const uint8_t *records;
    mp_set_memory_functions(allocate, reallocate, release);
    mpq_inits(costs[0], costs[1], point[0], point[1], expected, NULL);

    /* Minimise x^2 + y^2 + c'(x, y) over the plane, at -c/2. */
    mpz_ui_pow_ui(mpq_numref(costs[0]), 7, 500);
    mpz_ui_pow_ui(mpq_denref(costs[0]), 3, 400);
    OK(micqp_gmp_pack(2, costs, &packed));
    const size_t calls_before = calls;
    micqp_problem *p;
    OK(micqp_problem_new(&p));
    OK(micqp_problem_add_variables(p, 2, NULL, MICQP_BYTES, NULL, NULL));
    OK(micqp_problem_set_quadratic(p, 2, (size_t[]){0, 1}, (size_t[]){0, 1}, MICQP_TEXT, "1 1"));
    OK(micqp_problem_set_costs(p, 0, 2, MICQP_BYTES, packed));
    micqp_solution *solution = solved(p, MICQP_STATUS_OPTIMAL);
    OK(micqp_solution_get_point(solution, 0, 2, MICQP_BYTES, &records));
    CHECK(calls_before > 0 && calls == calls_before);
    free(packed);

    OK(micqp_gmp_unpack(2, records, point));
    mpq_div_2exp(expected, costs[0], 1);
    mpq_neg(expected, expected);
    CHECK(mpq_equal(point[0], expected) && mpq_sgn(point[1]) == 0);

    OK(micqp_gmp_pack(1, &expected, &packed));
    OK(micqp_problem_set_bounds(p, 0, 1, MICQP_BYTES, packed, NULL));
    free(packed);
    OK(micqp_problem_get_bounds(p, 0, 2, MICQP_BYTES, &records, NULL));
    FAILS(MICQP_ERROR_OVERFLOW, micqp_gmp_unpack(2, records, costs));
    CHECK(mpq_sgn(costs[0]) > 0);
    OK(micqp_gmp_unpack(1, records, costs));
    CHECK(mpq_equal(costs[0], expected));

    mpz_set_ui(mpq_denref(expected), 0);
    OK(micqp_gmp_pack(1, &expected, &packed));
    FAILS(MICQP_ERROR_INVALID, micqp_problem_set_constant(p, MICQP_BYTES, packed));
    FAILS(MICQP_ERROR_NULL, micqp_gmp_pack(1, NULL, &packed));
    free(packed);

    micqp_solution_free(solution);
    micqp_problem_free(p);
    mpq_clears(costs[0], costs[1], point[0], point[1], expected, NULL);
    CHECK(live == 0);
    puts("1 passed, 0 failed");
    return 0;
}
