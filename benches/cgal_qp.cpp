// Solves a convex QP with CGAL's exact solver and prints "STATUS SECONDS VALUE".
//
// Standard input holds integers: n and m; the linear objective; each variable's two bounds; the lower
// triangle of twice the Hessian, by rows; then each row as its coefficients, a relation and its side.
#include <CGAL/Gmpz.h>
#include <CGAL/QP_functions.h>
#include <CGAL/QP_models.h>
#include <CGAL/version.h>

#include <chrono>
#include <iostream>
#include <string>

namespace {

using Program = CGAL::Quadratic_program<int>;

template <typename T = int> T next() {
    T value;
    std::cin >> value;
    return value;
}

Program read_program() {
    Program program;
    const int n = next();
    const int m = next();
    for (int j = 0; j < n; ++j) program.set_c(j, next());
    for (int j = 0; j < n; ++j) {
        program.set_l(j, true, next());
        program.set_u(j, true, next());
    }
    for (int i = 0; i < n; ++i) {
        for (int j = 0; j <= i; ++j) {
            if (const int entry = next()) program.set_d(i, j, entry);
        }
    }
    for (int i = 0; i < m; ++i) {
        for (int j = 0; j < n; ++j) {
            if (const int entry = next()) program.set_a(j, i, entry);
        }
        const auto relation = next<std::string>();
        program.set_r(i, relation == "=" ? CGAL::EQUAL : relation == "<=" ? CGAL::SMALLER : CGAL::LARGER);
        program.set_b(i, next());
    }
    return program;
}

} // namespace

int main(int argc, char **) {
    if (argc > 1) {
        std::cout << "CGAL " << CGAL_VERSION_STR << '\n';
        return 0;
    }
    std::cin.exceptions(std::ios::failbit);
    const Program program = read_program();

    const auto start = std::chrono::steady_clock::now();
    const auto solution = CGAL::solve_quadratic_program(program, CGAL::Gmpz());
    const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;

    if (solution.is_optimal()) {
        std::cout << "optimal " << seconds.count() << ' ' << solution.objective_value_numerator() << '/'
                  << solution.objective_value_denominator() << '\n';
    } else {
        std::cout << (solution.is_infeasible() ? "infeasible " : "unbounded ") << seconds.count() << " -\n";
    }
}
