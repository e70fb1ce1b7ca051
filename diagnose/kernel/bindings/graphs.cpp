// Bindings of the compiler and of the passes over a graph. `_native.pyi` describes them.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>

#include "bindings/module.hpp"
#include "ddnnf/compiler.hpp"
#include "ddnnf/counting.hpp"
#include "ddnnf/families.hpp"
#include "ddnnf/minimize.hpp"

namespace diagnose {
namespace {

using namespace nb::literals;

Graph read_graph(nb::handle kinds, nb::handle labels, nb::handle starts, nb::handle children) {
  const std::vector<int32_t> kind = read_integers(kinds), label = read_integers(labels);
  const std::vector<int32_t> start = read_integers(starts), child = read_integers(children);
  require(!kind.empty() && label.size() == kind.size() && start.size() == kind.size() + 1 &&
              start[0] == 0 && size_t(start.back()) == child.size() &&
              std::is_sorted(start.begin(), start.end()),
          "the arrays of a graph do not fit together");
  Graph graph;
  for (size_t node = 0; node < kind.size(); ++node) {
    require(kind[node] >= kLeaf && kind[node] <= kOr, "a node is of no known kind");
    require(kind[node] != kLeaf || start[node] == start[node + 1], "a leaf has children");
    for (int32_t i = start[node]; i < start[node + 1]; ++i) {
      require(child[i] >= 0 && size_t(child[i]) < node, "a child does not come before its parent");
      graph.children.items.push_back(Node(child[i]));
    }
    const bool has_label = kind[node] == kLeaf || (kind[node] == kOr && label[node] > 0);
    graph.close(Kind(kind[node]), has_label ? read_literal(label[node], kMaxAtoms) : kNone);
  }
  return graph;
}

nb::tuple write_graph(const Graph& graph) {
  const auto array = [](const auto& all) { return to_array({all.begin(), all.end()}); };
  std::vector<int32_t> labels;
  for (Literal label : graph.labels) labels.push_back(label == kNone ? 0 : to_dimacs(label));
  return nb::make_tuple(array(graph.kinds), to_array(labels), array(graph.children.starts),
                        array(graph.children.items));
}

std::vector<Literal> read_sorted(nb::handle sequence) {
  std::vector<Literal> literals = read_literals(sequence, kMaxAtoms);
  std::sort(literals.begin(), literals.end());
  return literals;
}

bool contains(const std::vector<Literal>& sorted, Literal literal) {
  return std::binary_search(sorted.begin(), sorted.end(), literal);
}

Graph compile_clauses(nb::handle clauses, int64_t atoms, double seconds, double megabytes,
                      nb::handle shown) {
  const uint32_t count = read_atom_count(atoms);
  const Lists lists = read_lists(clauses, count);
  const bool shows_all = shown.is_none();
  const std::vector<Literal> listed =
      shows_all ? std::vector<Literal>() : read_literals(shown, count);
  return without_gil(seconds, megabytes, [&](Budget& budget) {
    const Reservation memory(budget, count);
    std::vector roles(count, shows_all ? Formula::kPlain : Formula::kHidden);
    for (Literal literal : listed) roles[atom_of(literal)] = Formula::kPlain;
    return compile(lists, std::move(roles), budget);
  });
}

Evaluation<Natural> run_count(const Graph& graph, nb::handle assumed, Passes passes, double seconds,
                              double megabytes) {
  const std::vector<Literal> literals = read_sorted(assumed);
  return without_gil(seconds, megabytes,
                     [&](Budget& budget) { return count(graph, literals, passes, budget); });
}

std::pair<std::optional<uint32_t>, Graph> minimize(const Graph& graph, nb::handle costly,
                                                   nb::handle assumed, double seconds,
                                                   double megabytes) {
  const std::vector<Literal> sigma = read_sorted(costly), evidence = read_sorted(assumed);
  return without_gil(seconds, megabytes, [&](Budget& budget) {
    using Pass = Cardinalities<int32_t, 1>;
    Pass pass(graph, budget);
    pass.evaluate([&](Literal literal) {
      const bool is_denied = contains(evidence, negated(literal));
      return Pass::Costs{is_denied ? Pass::kImpossible : int32_t(contains(sigma, literal))};
    });
    return std::pair(pass.cardinality(0), pass.minimized(0));
  });
}

}  // namespace

void bind_graphs(nb::module_& module) {
  nb::class_<Graph>(module, "Graph")
      .def(nb::new_(&read_graph), "kinds"_a, "labels"_a, "starts"_a, "children"_a)
      .def("arrays", &write_graph)
      .def_prop_ro("nodes", &Graph::size)
      .def_prop_ro("edges", [](const Graph& graph) { return graph.children.items.size(); })
      .def(
          "count",
          [](const Graph& graph, nb::handle assumed, double seconds, double megabytes) {
            return to_python(run_count(graph, assumed, Passes::kUp, seconds, megabytes).value);
          },
          "assumed"_a, "seconds"_a, "megabytes"_a)
      .def(
          "differentiate",
          [](const Graph& graph, nb::handle assumed, double seconds, double megabytes) {
            const auto counts = run_count(graph, assumed, Passes::kUpAndDown, seconds, megabytes);
            nb::dict derivatives;
            for (const auto& [literal, derivative] : counts.derivatives)
              derivatives[nb::int_(to_dimacs(literal))] = to_python(derivative);
            return nb::make_tuple(to_python(counts.value), derivatives);
          },
          "assumed"_a, "seconds"_a, "megabytes"_a)
      .def("minimize", &minimize, "costly"_a, "assumed"_a, "seconds"_a, "megabytes"_a)
      .def(
          "project_to_sets",
          [](const Graph& graph, nb::handle members, double seconds, double megabytes) {
            const std::vector<Literal> sorted = read_sorted(members);
            const auto is_member = [&](Literal literal) { return contains(sorted, literal); };
            return without_gil(seconds, megabytes, [&](Budget& budget) {
              return project_to_sets(graph, is_member, budget);
            });
          },
          "members"_a, "seconds"_a, "megabytes"_a);
  module.def("compile", &compile_clauses, "clauses"_a, "atoms"_a, "seconds"_a, "megabytes"_a,
             "shown"_a.none() = nb::none());
}

}  // namespace diagnose
