// The extension module pbcount.native.core. core.pyi describes what it offers.
#include <malloc.h>

#include "base/cpu.hpp"
#include "engines/branch/branch.hpp"
#include "engines/frontier/arrange.hpp"
#include "engines/frontier/evaluate.hpp"
#include "engines/frontier/project.hpp"
#include "engines/search/decomposition.hpp"
#include "engines/search/searcher.hpp"
#include "engines/tables/dense.hpp"
#include "engines/tables/series.hpp"
#include "engines/tables/sparse.hpp"
#include "python/convert.hpp"

namespace pbcount::python {
namespace {

void decline_negative_weights(const Problem& problem) {
  if (problem.has_negative_weight()) throw Declined("it does not take negative weights");
}

void bind_tables(nb::module_& module) {
  module.attr("MOST_TABLE_ROWS") = tables::kMaxRows;
  module.def("estimate_dense", [](const Problem& problem, nb::handle limits) {
    Allowance allowance = allow(limits);
    const auto cost = tables::estimate_dense(Loads(problem, tables::kMaxRows, allowance));
    return std::pair(cost.words, cost.peak_words);
  });
  module.def("count_dense", [](const Problem& problem, nb::handle limits) {
    decline_negative_weights(problem);
    if (problem.is_projected()) throw Declined("dense tables do not count projections");
    Allowance allowance = allow(limits);
    return to_python(tables::count_dense(Loads(problem, tables::kMaxRows, allowance), allowance));
  });
  module.def("count_sparse", [](const Problem& problem, nb::handle limits) {
    Allowance allowance = allow(limits);
    return to_python(tables::count_sparse(Loads(problem, tables::kMaxRows, allowance), allowance));
  });
  module.def("count_by_series", [](const Problem& problem, nb::handle limits) {
    require(problem.rows.size() == 1 && !problem.is_weighted() && !problem.is_projected(),
            "a series counts one plain row");
    return to_python(tables::count_by_series(problem.rows[0], allow(limits)));
  });
  module.def("count_by_branching", [](const Problem& problem, nb::handle limits) {
    Allowance allowance = allow(limits);
    const Loads loads(problem, branch::kMaxRows, allowance);
    return to_python(branch::count_by_branching(loads, allowance));
  });
}

void bind_frontier(nb::module_& module) {
  module.def("arrange", [](const Problem& problem, nb::iterable first, std::uint64_t seed,
                           std::uint64_t steps, bool hot, nb::handle limits) {
    auto start = to_vector<Variable>(first);
    if (!start.empty()) require_order(problem, start);
    auto found = frontier::arrange(problem, std::move(start), seed, steps, hot, allow(limits));
    return std::pair(std::move(found.order), found.log2_states);
  });
  module.def(
      "count_along", [](const Problem& problem, nb::iterable variables, nb::tuple row,
                        std::int64_t least_load, nb::handle limits, nb::handle later_limits) {
        const auto order = to_vector<Variable>(variables);
        require_order(problem, order);
        decline_negative_weights(problem);
        const frontier::Budget budget{to_row(row, problem), least_load};
        require(least_load == 0 || (least_load > 0 && !problem.is_projected()), "a bad least load");
        Allowance allowance = allow(limits);
        auto diagram = frontier::build_diagram(problem, order, budget, allowance);
        if (problem.is_projected()) diagram = frontier::project(diagram, problem.hidden, allowance);
        allowance = allow(later_limits);
        return to_python(frontier::evaluate(diagram, problem, allowance));
      });
}

void bind_search(nb::module_& module) {
  using search::Cache, search::Decomposition, search::Searcher;
  nb::class_<Decomposition>(module, "Decomposition")
      .def_ro("width", &Decomposition::width)
      .def_ro("log2_cost", &Decomposition::log2_cost)
      .def_ro("elimination", &Decomposition::elimination)
      .def_ro("depth", &Decomposition::depth);
  module.def("decompose", [](const Problem& problem, bool by_fill, std::uint64_t seed,
                             std::uint64_t max_steps, nb::handle limits) {
    Allowance allowance = allow(limits);
    return search::decompose(problem, by_fill, seed, max_steps, allowance);
  });
  module.def("graph_of", [](const Problem& problem) {
    search::Graph graph = search::graph_of(problem);
    return std::pair(graph.vertices, std::move(graph.edges));
  });
  module.def(
      "decompose_in_order", [](const Problem& problem, nb::iterable order, nb::handle limits) {
        Allowance allowance = allow(limits);
        return search::decompose_in_order(problem, to_vector<std::uint32_t>(order), allowance);
      });
  nb::class_<Cache>(module, "Cache")
      .def(nb::init<>())
      .def("__len__", &Cache::size)
      .def_prop_ro("bytes", &Cache::bytes)
      .def_prop_ro("evictions", &Cache::evictions);
  nb::class_<Searcher>(module, "Searcher")
      .def(
          "__init__",
          [](Searcher* self, const Problem& problem, Cache& cache, nb::iterable variables,
             nb::iterable rows, bool shared, std::size_t max_limbs) {
            search::Names names{to_vector<std::int64_t>(variables), to_vector<std::int64_t>(rows),
                                !shared};
            require(names.variables.size() == problem.variable_count(), "a name for each variable");
            require(names.rows.size() == problem.rows.size(), "a name for each row");
            new (self) Searcher(problem, cache, std::move(names), max_limbs ? max_limbs : SIZE_MAX);
          },
          nb::keep_alive<1, 2>(), nb::keep_alive<1, 3>())
      .def("count", [](Searcher& self, nb::iterable priority, nb::handle limits) {
        return to_python(self.count(to_vector<double>(priority), allow(limits)));
      });
}

}  // namespace

NB_MODULE(core, module) {
  module.attr("__doc__") = "The inner loops of pbcount's engines.";
  nb::exception<Declined>(module, "Declined");
  module.attr("SUM_LIMIT") = kSumLimit;
  module.def("uses_avx2", &use_avx2);
  module.def("release_free_memory", [] {
#ifdef __GLIBC__
    malloc_trim(0);
#endif
  });
  nb::class_<Problem>(module, "Problem")
      .def("__init__",
           [](Problem* self, nb::list rows, nb::dict weights, nb::iterable hidden) {
             new (self) Problem(to_problem(rows, weights, hidden));
           })
      .def_ro("variables", &Problem::names);
  bind_preprocessing(module);
  bind_tables(module);
  bind_frontier(module);
  bind_search(module);
  bind_add(module);
  bind_estimators(module);
  bind_strict_lines(module);
}

}  // namespace pbcount::python
