// micqp for C++17: ownership by RAII and errors as exceptions, over the C API. A method does what the C
// function of its name does; see micqp.h. For anything else, such as the toolbox, pass get() to C.
// SPDX-License-Identifier: MIT OR Apache-2.0
#ifndef MICQP_HPP
#define MICQP_HPP

#include <algorithm>
#include <charconv>
#include <cmath>
#include <exception>
#include <functional>
#include <limits>
#include <memory>
#include <optional>
#include <sstream>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "micqp.h"

namespace micqp {

inline constexpr double infinity = std::numeric_limits<double>::infinity();

enum class Sense { minimize = MICQP_MINIMIZE, maximize = MICQP_MAXIMIZE };
enum class Integrality { continuous = MICQP_CONTINUOUS, integer = MICQP_INTEGER };
enum class Status {
    running = MICQP_STATUS_RUNNING,
    optimal = MICQP_STATUS_OPTIMAL,
    infeasible = MICQP_STATUS_INFEASIBLE,
    unbounded = MICQP_STATUS_UNBOUNDED,
    cutoff = MICQP_STATUS_CUTOFF,
    gap_limit = MICQP_STATUS_GAP_LIMIT,
    time_limit = MICQP_STATUS_TIME_LIMIT,
    node_limit = MICQP_STATUS_NODE_LIMIT,
    memory_limit = MICQP_STATUS_MEMORY_LIMIT,
    interrupted = MICQP_STATUS_INTERRUPTED,
    work_limit = MICQP_STATUS_WORK_LIMIT,
};

inline const char *name(Status status) { return micqp_status_name(static_cast<int>(status)); }

/// A failed call, with its MICQP_ERROR_ code.
class Error : public std::runtime_error {
  public:
    Error(int code, const char *message) : std::runtime_error(message), code_(code) {}
    int code() const noexcept { return code_; }

  private:
    int code_;
};

/// An exact input: an integer, a double at its exact binary value, or text such as "-3/7" or "0.1".
class Number {
  public:
    template <class T, std::enable_if_t<std::is_integral_v<T>, int> = 0>
    Number(T value) : text_(std::to_string(value)) {}
    Number(std::string text) : text_(std::move(text)) {}
    Number(const char *text) : text_(text ? text : "") {}
    Number(long double) = delete; // It would be rounded.
    Number(double value) {
        int exponent = 0; // A double is a multiple of 2^(exponent - 53), which has that many decimals.
        if (std::isfinite(value)) std::frexp(value, &exponent);
        text_ = spell(value, std::chars_format::fixed, value == std::floor(value) ? 0 : std::max(0, 53 - exponent));
    }
    /// The shortest decimal that rounds to `value`, so that 0.1 is 1/10.
    static Number decimal(double value) { return spell(value); }
    const std::string &text() const noexcept { return text_; }

  private:
    template <class... Style> static std::string spell(double value, Style... style) {
        char buffer[1200];
        return std::string(buffer, std::to_chars(buffer, buffer + sizeof buffer, value, style...).ptr);
    }
    std::string text_;
};

/// `value * x[variable]`
struct Term {
    std::size_t variable;
    Number value;
};

/// `value * x[i] * x[j]`
struct Product {
    std::size_t i, j;
    Number value;
};

namespace detail {

inline const char *message(const micqp_problem *handle) { return micqp_problem_message(handle); }
inline const char *message(const micqp_solution *handle) { return micqp_solution_message(handle); }
inline const char *message(const micqp_report *handle) { return micqp_report_message(handle); }

inline void release(const micqp_problem *handle, const char *lent) { micqp_problem_release_string(handle, lent); }
inline void release(const micqp_solution *handle, const char *lent) { micqp_solution_release_string(handle, lent); }
inline void release(const micqp_report *handle, const char *lent) { micqp_report_release_string(handle, lent); }

/// Copies a string that the handle gave out, and hands it back.
template <class Handle> std::string take(const Handle *handle, const char *lent) {
    std::string copy(lent);
    release(handle, lent);
    return copy;
}

struct Free {
    void operator()(micqp_problem *handle) const noexcept { micqp_problem_free(handle); }
    void operator()(micqp_solution *handle) const noexcept { micqp_solution_free(handle); }
    void operator()(micqp_report *handle) const noexcept { micqp_report_free(handle); }
    void operator()(micqp_interrupt *handle) const noexcept { micqp_interrupt_free(handle); }
};

template <class Function, class Handle, class... Args> void call(Function function, Handle *handle, Args... args) {
    if (const int code = function(handle, args...)) throw Error(code, take(handle, message(handle)).c_str());
}

/// Calls a function whose last argument is its one output.
template <class T, class Function, class Handle, class... Args>
T fetch(Function function, Handle *handle, Args... args) {
    T output{};
    call(function, handle, args..., &output);
    return output;
}

template <class Function, class Handle, class... Args>
std::string text(Function function, Handle *handle, Args... args) {
    return take(handle, fetch<const char *>(function, handle, args...));
}

template <class T> constexpr int format_of() {
    static_assert(std::is_same_v<T, std::string> || std::is_same_v<T, double> || std::is_same_v<T, std::int64_t>,
                  "numbers come back as std::string, double or std::int64_t");
    return std::is_same_v<T, std::string> ? MICQP_TEXT : std::is_same_v<T, double> ? MICQP_DOUBLE : MICQP_INT64;
}

/// Calls a function that ends in a format and an output of `count` numbers.
template <class T, class Function, class Handle, class... Args>
std::vector<T> numbers(std::size_t count, Function function, Handle *handle, Args... args) {
    std::vector<T> values(count);
    if constexpr (format_of<T>() == MICQP_TEXT) {
        std::istringstream words(text(function, handle, args..., MICQP_TEXT));
        for (std::string &value : values) words >> value;
    } else {
        call(function, handle, args..., format_of<T>(), values.data());
    }
    return values;
}

template <class T, class Function, class Handle, class... Args>
T number(Function function, Handle *handle, Args... args) {
    return std::move(numbers<T>(1, function, handle, args...).front());
}

template <class T, class Function, class Handle, class... Args>
std::vector<T> vector(std::size_t count, Function function, Handle *handle, Args... args) {
    return numbers<T>(count, function, handle, args..., std::size_t{0}, count);
}

inline std::string join(const std::vector<Number> &values) {
    std::string joined;
    for (const Number &value : values) joined.append(value.text()).push_back(' ');
    return joined;
}

struct Terms {
    explicit Terms(const std::vector<Term> &terms) {
        for (const Term &term : terms) {
            variables.push_back(term.variable);
            values.append(term.value.text()).push_back(' ');
        }
    }
    std::vector<std::size_t> variables;
    std::string values;
};

struct Products {
    explicit Products(const std::vector<Product> &products) {
        for (const Product &product : products) {
            i.push_back(product.i), j.push_back(product.j);
            values.append(product.value.text()).push_back(' ');
        }
    }
    std::vector<std::size_t> i, j;
    std::string values;
};

} // namespace detail

class Report;

/// The answer of a solve, or in a callback its state. Numbers come back as std::string (exact, the default),
/// double or std::int64_t. Asking for what is not there throws an Error with code MICQP_ERROR_ABSENT.
class Solution {
  public:
    const micqp_solution *get() const noexcept { return owned_ ? owned_.get() : borrowed_; }
    Status status() const { return static_cast<Status>(detail::fetch<int>(micqp_solution_get_status, get())); }
    bool has_objective() const {
        double value;
        return micqp_solution_get_objective(get(), MICQP_DOUBLE_UP, &value) == MICQP_OK;
    }
    bool has_point() const { return micqp_solution_get_point(get(), 0, 0, MICQP_DOUBLE, nullptr) == MICQP_OK; }

    template <class T = std::string> T objective() const {
        return detail::number<T>(micqp_solution_get_objective, get());
    }
    template <class T = std::string> T bound() const { return detail::number<T>(micqp_solution_get_bound, get()); }
    template <class T = std::string> std::vector<T> point() const { return by_variable<T>(micqp_solution_get_point); }
    template <class T = std::string> std::vector<T> ray() const { return by_variable<T>(micqp_solution_get_ray); }
    template <class T = std::string> std::vector<T> shift() const { return by_variable<T>(micqp_solution_get_shift); }
    template <class T = std::string> std::vector<T> reduced_costs() const {
        return by_variable<T>(micqp_solution_get_reduced_costs);
    }
    template <class T = std::string> std::vector<T> row_multipliers() const {
        return detail::vector<T>(rows_, micqp_solution_get_row_multipliers, get());
    }
    std::size_t num_runners_up() const { return detail::fetch<std::size_t>(micqp_solution_get_num_runners_up, get()); }
    template <class T = std::string> T runner_up_objective(std::size_t index) const {
        return detail::number<T>(micqp_solution_get_runner_up_objective, get(), index);
    }
    template <class T = std::string> std::vector<T> runner_up_point(std::size_t index) const {
        return detail::vector<T>(variables_, micqp_solution_get_runner_up_point, get(), index);
    }
    template <class T = double> T statistic(const std::string &name) const {
        return detail::number<T>(micqp_solution_get_statistic, get(), name.c_str());
    }
    Report moves() const;
    Report explanation() const;

    /// In a callback, these two steer the solve from its next node on.
    void tighten_cutoff(const Number &cutoff) const {
        detail::call(micqp_solution_tighten_cutoff, get(), MICQP_TEXT, cutoff.text().c_str());
    }
    void offer(const std::vector<Number> &point) const {
        detail::call(micqp_solution_offer, get(), point.size(), MICQP_TEXT, detail::join(point).c_str());
    }

  private:
    friend class Problem;
    Solution(std::size_t variables, std::size_t rows) : variables_(variables), rows_(rows) {}
    template <class T, class Function> std::vector<T> by_variable(Function function) const {
        return detail::vector<T>(variables_, function, get());
    }
    std::unique_ptr<micqp_solution, detail::Free> owned_;
    const micqp_solution *borrowed_ = nullptr;
    std::size_t variables_, rows_;
};

/// A flag that stops solves. raise() and clear() are safe from any thread and from a signal handler.
class Interrupt {
  public:
    Interrupt() {
        micqp_interrupt *handle = nullptr;
        micqp_interrupt_new(&handle);
        handle_.reset(handle);
    }
    micqp_interrupt *get() const noexcept { return handle_.get(); }
    void raise() const noexcept { micqp_interrupt_raise(get()); }
    void clear() const noexcept { micqp_interrupt_clear(get()); }

  private:
    std::unique_ptr<micqp_interrupt, detail::Free> handle_;
};

/// Functions that a solve calls. Returning false stops it; an exception stops it and leaves solve().
struct Callbacks {
    std::function<void(const char *line)> log;
    std::function<bool(const Solution &state)> progress, incumbent;
};

class Problem;

/// Named outputs. The constructor takes over a report that a C function made.
class Report {
  public:
    explicit Report(micqp_report *handle) noexcept : handle_(handle) {}
    const micqp_report *get() const noexcept { return handle_.get(); }
    std::string kind() const { return detail::text(micqp_report_get_kind, get()); }
    /// Rows and columns, or nothing if the report lacks the name.
    std::optional<std::pair<std::size_t, std::size_t>> shape(const std::string &name) const {
        std::size_t rows, columns;
        if (micqp_report_get_shape(get(), name.c_str(), &rows, &columns)) return std::nullopt;
        return std::pair(rows, columns);
    }
    /// All entries of a matrix, row by row.
    template <class T = std::string> std::vector<T> numbers(const std::string &name) const {
        const auto size = shape(name);
        return detail::vector<T>(size ? size->first * size->second : 0, micqp_report_get_numbers, get(), name.c_str());
    }
    std::vector<Problem> problems() const;

  private:
    std::unique_ptr<micqp_report, detail::Free> handle_;
};

/// A model with its options. A copy is a clone.
class Problem {
  public:
    Problem() {
        micqp_problem *handle = nullptr;
        micqp_problem_new(&handle);
        handle_.reset(handle);
    }
    /// Takes over a problem that a C function made.
    explicit Problem(micqp_problem *handle) noexcept : handle_(handle) {}
    Problem(const Problem &other) : handle_(detail::fetch<micqp_problem *>(micqp_problem_clone, other.get())) {}
    Problem(Problem &&) noexcept = default;
    Problem &operator=(Problem other) noexcept {
        handle_.swap(other.handle_);
        return *this;
    }
    micqp_problem *get() noexcept { return handle_.get(); }
    const micqp_problem *get() const noexcept { return handle_.get(); }

    std::size_t num_variables() const { return detail::fetch<std::size_t>(micqp_problem_get_num_variables, get()); }
    std::size_t num_rows() const { return detail::fetch<std::size_t>(micqp_problem_get_num_rows, get()); }

    /// Returns the new index, as add_row does.
    std::size_t add_variable(Integrality integrality, const Number &lower = -infinity, const Number &upper = infinity) {
        edit(micqp_problem_add_variable, static_cast<int>(integrality), MICQP_TEXT, c_str(lower), c_str(upper));
        return num_variables() - 1;
    }
    std::size_t add_row(const std::vector<Term> &terms, const Number &lower, const Number &upper) {
        const detail::Terms row(terms);
        edit(micqp_problem_add_row, terms.size(), row.variables.data(), MICQP_TEXT, row.values.c_str(), c_str(lower),
             c_str(upper));
        return num_rows() - 1;
    }
    void remove_rows(const std::vector<std::size_t> &rows) {
        edit(micqp_problem_remove_rows, rows.size(), rows.data());
    }
    void remove_variables(const std::vector<std::size_t> &variables) {
        edit(micqp_problem_remove_variables, variables.size(), variables.data());
    }
    void set_coefficient(std::size_t row, std::size_t variable, const Number &value) {
        edit(micqp_problem_set_coefficients, one, &row, &variable, MICQP_TEXT, c_str(value));
    }
    void set_priority(std::size_t variable, int priority) { edit(micqp_problem_set_priorities, variable, one, &priority); }
    void set_bounds(std::size_t variable, const Number &lower, const Number &upper) {
        edit(micqp_problem_set_bounds, variable, one, MICQP_TEXT, c_str(lower), c_str(upper));
    }
    void set_sides(std::size_t row, const Number &lower, const Number &upper) {
        edit(micqp_problem_set_sides, row, one, MICQP_TEXT, c_str(lower), c_str(upper));
    }
    void set_integrality(std::size_t variable, Integrality integrality) {
        const int code = static_cast<int>(integrality);
        edit(micqp_problem_set_integrality, variable, one, &code);
    }
    void set_variable_name(std::size_t variable, const std::string &name) {
        edit(micqp_problem_set_variable_name, variable, name.c_str());
    }
    void set_row_name(std::size_t row, const std::string &name) { edit(micqp_problem_set_row_name, row, name.c_str()); }

    void set_row_quadratic(std::size_t row, const std::vector<Product> &products) {
        const detail::Products form(products);
        edit(micqp_problem_set_row_quadratic, row, products.size(), form.i.data(), form.j.data(), MICQP_TEXT,
             form.values.c_str());
    }
    void set_semicontinuous(std::size_t variable, bool is_semicontinuous = true) {
        const int flag = is_semicontinuous;
        edit(micqp_problem_set_semicontinuous, variable, one, &flag);
    }
    void set_indicator(std::size_t row, std::size_t variable, bool value = true) {
        edit(micqp_problem_set_indicator, row, variable, static_cast<int>(value));
    }
    void remove_indicator(std::size_t row) { edit(micqp_problem_set_indicator, row, row, MICQP_NO_INDICATOR); }
    /// Returns the new index.
    std::size_t add_sos(int kind, const std::vector<std::size_t> &variables) {
        edit(micqp_problem_add_sos, kind, variables.size(), variables.data());
        return detail::fetch<std::size_t>(micqp_problem_get_num_sos, get()) - 1;
    }
    void remove_sos(const std::vector<std::size_t> &sets) { edit(micqp_problem_remove_sos, sets.size(), sets.data()); }

    void set_sense(Sense sense) { edit(micqp_problem_set_sense, static_cast<int>(sense)); }
    void set_constant(const Number &constant) { edit(micqp_problem_set_constant, MICQP_TEXT, c_str(constant)); }
    void set_cost(std::size_t variable, const Number &cost) {
        edit(micqp_problem_set_costs, variable, one, MICQP_TEXT, c_str(cost));
    }
    void set_quadratic(const std::vector<Product> &products) {
        const detail::Products form(products);
        edit(micqp_problem_set_quadratic, products.size(), form.i.data(), form.j.data(), MICQP_TEXT,
             form.values.c_str());
    }
    void add_square(const std::vector<Term> &terms, const Number &target = 0, const Number &weight = 1) {
        const detail::Terms form(terms);
        edit(micqp_problem_add_square, terms.size(), form.variables.data(), MICQP_TEXT, form.values.c_str(),
             c_str(target), c_str(weight));
    }

    void set_option(const std::string &name, const Number &value) {
        edit(micqp_problem_set_option, name.c_str(), MICQP_TEXT, c_str(value));
    }
    std::string option(const std::string &name) const {
        return detail::text(micqp_problem_get_option, get(), name.c_str(), MICQP_TEXT);
    }
    void set_start(const std::vector<Number> &point) {
        edit(micqp_problem_set_start, point.size(), MICQP_TEXT, detail::join(point).c_str());
    }
    void set_interrupt(const Interrupt &interrupt) { edit(micqp_problem_set_interrupt, interrupt.get()); }

    /// Returns the reader's warnings, one a line.
    std::string read(const std::string &path) {
        edit(micqp_problem_read, path.c_str());
        return detail::text(micqp_problem_get_warnings, get());
    }
    void write(const std::string &path) const { detail::call(micqp_problem_write, get(), path.c_str()); }
    Report verify(const std::string &path) const { return report(micqp_problem_verify, path.c_str()); }
    Report split_curvature() const { return report(micqp_problem_split_curvature); }
    std::vector<Problem> split(std::size_t parts) const { return report(micqp_problem_split, parts).problems(); }

    Solution solve() {
        Solution solution(num_variables(), num_rows());
        solution.owned_.reset(detail::fetch<micqp_solution *>(micqp_problem_solve, get()));
        return solution;
    }

    /// Solves with these callbacks, and leaves the problem with none.
    Solution solve(const Callbacks &callbacks) {
        Relay relay{get(), callbacks, Solution(num_variables(), num_rows()), nullptr};
        edit(micqp_problem_set_log_callback, callbacks.log ? Relay::log : nullptr, &relay);
        edit(micqp_problem_set_progress_callback, Relay::template notify<&Callbacks::progress>, &relay);
        edit(micqp_problem_set_incumbent_callback,
             callbacks.incumbent ? Relay::template notify<&Callbacks::incumbent> : nullptr, &relay);
        Solution solution = solve();
        if (relay.thrown) std::rethrow_exception(relay.thrown);
        return solution;
    }

  private:
    /// Keeps exceptions from unwinding through the library.
    struct Relay {
        micqp_problem *problem;
        const Callbacks &callbacks;
        Solution state;
        std::exception_ptr thrown;

        ~Relay() {
            micqp_problem_set_log_callback(problem, nullptr, nullptr);
            micqp_problem_set_progress_callback(problem, nullptr, nullptr);
            micqp_problem_set_incumbent_callback(problem, nullptr, nullptr);
        }
        template <class Call> bool goes_on(Call call) noexcept {
            try {
                return !thrown && call();
            } catch (...) {
                thrown = std::current_exception();
                return false;
            }
        }
        static void log(void *data, const char *line) {
            Relay &relay = *static_cast<Relay *>(data);
            relay.goes_on([&] { return relay.callbacks.log(line), true; });
        }
        template <auto member> static int notify(void *data, const micqp_solution *state) {
            Relay &relay = *static_cast<Relay *>(data);
            relay.state.borrowed_ = state;
            return !relay.goes_on([&] { return !(relay.callbacks.*member) || (relay.callbacks.*member)(relay.state); });
        }
    };

    static constexpr std::size_t one = 1;
    static const char *c_str(const Number &value) noexcept { return value.text().c_str(); }
    template <class Function, class... Args> void edit(Function function, Args... args) {
        detail::call(function, get(), args...);
    }
    template <class Function, class... Args> Report report(Function function, Args... args) const {
        return Report(detail::fetch<micqp_report *>(function, get(), args...));
    }
    std::unique_ptr<micqp_problem, detail::Free> handle_;
};

inline Report Solution::moves() const { return Report(detail::fetch<micqp_report *>(micqp_solution_get_moves, get())); }

inline Report Solution::explanation() const {
    return Report(detail::fetch<micqp_report *>(micqp_solution_get_explanation, get()));
}

inline std::vector<Problem> Report::problems() const {
    std::vector<Problem> all;
    for (std::size_t k = 0, count = detail::fetch<std::size_t>(micqp_report_get_num_problems, get()); k < count; k++)
        all.push_back(Problem(detail::fetch<micqp_problem *>(micqp_report_get_problem, get(), k)));
    return all;
}

} // namespace micqp

#endif
