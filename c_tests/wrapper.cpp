// The C++ wrapper.
#include <micqp.hpp>

extern "C" {
#include "check.h"

std::size_t __sanitizer_get_current_allocated_bytes();
}

using micqp::infinity, micqp::Integrality, micqp::Problem, micqp::Solution, micqp::Status;
using Texts = std::vector<std::string>;

template <class Call> static int code_thrown(Call call) {
    try {
        call();
    } catch (const micqp::Error &error) {
        CHECK(*error.what());
        return error.code();
    }
    return MICQP_OK;
}

static Problem built() {
    Problem problem;
    const auto x = problem.add_variable(Integrality::integer), y = problem.add_variable(Integrality::continuous, 0);
    problem.add_row({{x, 1}, {y, 1.0}}, -infinity, "2");
    problem.set_cost(x, -3);
    problem.set_cost(y, -2.5);
    problem.set_quadratic({{x, x, 1}, {x, y, 1}, {y, y, 1}});
    return problem;
}

static void numbers_are_exact() {
    Problem problem;
    for (const double value : {0.1, -5e-324, 1.7976931348623157e308, 1e23, -0.0, 123456.789e-20}) {
        micqp_problem *direct = small_problem();
        const char *expected;
        OK(micqp_problem_set_constant(direct, MICQP_DOUBLE, &value));
        OK(micqp_problem_get_constant(direct, MICQP_TEXT, &expected));
        problem.set_constant(value);
        GIVES(expected, micqp_problem_get_constant, problem.get());
        micqp_problem_free(direct);
    }
    problem.set_constant(micqp::Number::decimal(0.1));
    GIVES("1/10", micqp_problem_get_constant, problem.get());
    FAILS(MICQP_ERROR_INVALID, code_thrown([&] { problem.set_constant(std::nan("")); }));
}

static void solves_and_edits() {
    Problem problem = built();
    check_same_model(problem.get(), Problem(small_problem()).get());
    problem.set_option("solutions", 2);
    problem.set_option("multipliers", true);
    problem.set_start({0, "1/2"});
    const Solution solution = problem.solve();
    CHECK(solution.status() == Status::optimal && std::string(name(solution.status())) == "optimal");
    CHECK(solution.has_objective() && solution.objective() == "-41/16" && solution.bound<std::int64_t>() == -3);
    CHECK(solution.point() == Texts({"1", "3/4"}) && solution.point<double>()[1] == 0.75);
    CHECK(solution.row_multipliers() == Texts{"0"} && solution.reduced_costs() == Texts({"-1/4", "0"}));
    CHECK(solution.num_runners_up() == 1 && solution.runner_up_objective<double>(0) == -2);
    CHECK(solution.runner_up_point<std::int64_t>(0)[0] == 2 && solution.statistic("seconds") > 0);
    FAILS(MICQP_ERROR_ABSENT, code_thrown([&] { solution.ray(); }));
    FAILS(MICQP_ERROR_ABSENT, code_thrown([&] { solution.shift(); }));
    FAILS(MICQP_ERROR_OVERFLOW, code_thrown([&] { solution.point<std::int64_t>(); }));

    Problem copy = problem;
    copy.set_bounds(0, 3, infinity);
    CHECK(copy.option("solutions") == "2" && !copy.solve().has_point() && !copy.solve().has_objective());
    copy = problem;
    copy.set_sides(0, 0, 0);
    copy.remove_rows({0});
    copy.set_integrality(0, Integrality::continuous);
    CHECK(copy.solve().objective() == "-31/12" && problem.solve().objective() == "-41/16");
    Problem single = problem;
    single.remove_variables({1});
    single.set_coefficient(0, 0, "1/2");
    single.set_priority(0, 3);
    CHECK(single.num_variables() == 1 && single.solve().status() == Status::optimal);
    copy.set_sense(micqp::Sense::maximize);
    FAILS(MICQP_ERROR_NOT_CONVEX, code_thrown([&] { copy.solve(); }));
    const Problem moved = std::move(copy);
    FAILS(MICQP_ERROR_NULL, code_thrown([&] { copy.num_rows(); }));
}

static void callbacks_and_interrupts() {
    Problem problem = built(), endless(market_split(9, 1));
    micqp::Callbacks callbacks;
    std::string log, best;
    callbacks.log = [&](const char *line) { log += line; };
    callbacks.incumbent = [&](const Solution &state) { return best = state.point()[1], true; };
    CHECK(problem.solve(callbacks).status() == Status::optimal && best == "3/4" && !log.empty());

    micqp::Callbacks steering;
    steering.progress = [](const Solution &state) {
        state.offer(std::vector<micqp::Number>(80, 0));
        return state.tighten_cutoff(-1e30), true;
    };
    CHECK(Problem(endless).solve(steering).status() == Status::cutoff);

    callbacks.progress = [&](const Solution &) { return endless.num_rows() > 0; };
    FAILS(MICQP_ERROR_BUSY, code_thrown([&] { endless.solve(callbacks); }));
    const micqp::Interrupt interrupt;
    endless.set_interrupt(interrupt);
    interrupt.raise();
    CHECK(endless.solve().status() == Status::interrupted);
    interrupt.clear();
    endless.set_option("time_limit", 0.15);
    CHECK(endless.solve().status() == Status::time_limit);
}

static void files_and_reports() {
    Problem problem = built(), read;
    problem.set_variable_name(0, "x");
    problem.set_row_name(0, "sum");
    problem.write("wrapper.lp");
    CHECK(read.read("wrapper.lp").empty());
    read.set_option("certificate", "wrapper.proof");
    read.solve();
    const micqp::Report proved = problem.verify("wrapper.proof");
    CHECK(proved.kind() == "optimal" && proved.numbers("objective") == Texts{"-41/16"} && !proved.shape("shift"));
    CHECK(std::remove("wrapper.lp") == 0 && std::remove("wrapper.proof") == 0);

    double least = infinity;
    for (Problem &part : problem.split(2)) least = std::min(least, part.solve().bound<double>());
    CHECK(least == -41.0 / 16);
    problem.add_square({{0, 1}}, 0, -5);
    CHECK(problem.split_curvature().numbers<double>("weights").size() == 1);
}

static void moves_and_explanations() {
    Problem problem;
    problem.add_row({{problem.add_variable(Integrality::integer, 0, 6), 1.0 / 3}}, 2, infinity);
    problem.set_option("conflict", true);
    const micqp::Report why = problem.solve().explanation();
    CHECK(why.numbers("farkas") == Texts{"1"} && why.numbers("may_be_rounding") == Texts{"1"});
    CHECK(why.shape("conflict")->first == 2 && why.numbers<std::int64_t>("conflict")[0] == MICQP_PLACE_UPPER_BOUND);
    problem.set_option("tolerance", 1e-9);
    const Solution solution = problem.solve();
    CHECK(solution.moves().kind() == "repaired" && solution.moves().numbers("to") == Texts{"1/3"});
    FAILS(MICQP_ERROR_ABSENT, code_thrown([&] { solution.explanation(); }));
}

static void disjunctions_and_quadratic_rows() {
    Problem problem;
    const std::size_t x = problem.add_variable(Integrality::continuous, 3, 4);
    const std::size_t y = problem.add_variable(Integrality::continuous, 0);
    const std::size_t z = problem.add_variable(Integrality::integer, 0, 1);
    problem.set_cost(x, -2), problem.set_cost(y, -3), problem.set_cost(z, 1);
    const std::size_t ball = problem.add_row({}, -infinity, 4), cap = problem.add_row({{y, 1}}, -infinity, 1);
    problem.set_row_quadratic(ball, {{x, x, 1}, {y, y, 1}});
    problem.set_semicontinuous(x);
    problem.set_indicator(cap, z, false);
    CHECK(problem.solve().objective() == "-5");
    const std::size_t set = problem.add_sos(1, {y, z});
    CHECK(problem.solve().objective() == "-3");
    problem.remove_sos({set});
    problem.remove_indicator(cap);
    CHECK(problem.solve().objective() == "-3");

    Problem saddle;
    saddle.add_variable(Integrality::integer, -3, 5), saddle.add_variable(Integrality::integer, -3, 5);
    saddle.set_quadratic({{0, 1, 1}});
    saddle.set_option("nonconvex", true);
    CHECK(saddle.solve().objective() == "-15");
}

static void strings_do_not_pile_up() {
    constexpr std::size_t calls = 2000;
    Problem problem = built();
    problem.set_option("solutions", 200);
    const Solution solution = problem.solve();
    const char *held;
    OK(micqp_solution_get_objective(solution.get(), MICQP_TEXT, &held));
    const std::size_t before = __sanitizer_get_current_allocated_bytes();
    CHECK(solution.num_runners_up() == 199 && solution.objective() == "-41/16");
    for (std::size_t k = 0; k < solution.num_runners_up(); k++) solution.runner_up_point(k);
    for (std::size_t k = 0; k < calls; k++)
        FAILS(MICQP_ERROR_INDEX, code_thrown([&] { problem.set_cost(2 + k, 1); }));
    CHECK(__sanitizer_get_current_allocated_bytes() < before + calls);
    SAME(held, "-41/16");
}

int main() {
    numbers_are_exact();
    solves_and_edits();
    callbacks_and_interrupts();
    files_and_reports();
    moves_and_explanations();
    disjunctions_and_quadratic_rows();
    strings_do_not_pile_up();
    std::puts("7 passed, 0 failed");
}
