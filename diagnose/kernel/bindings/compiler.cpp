// Bindings of the compiler and of its elimination order.
#include "bindings/module.hpp"
#include "ddnnf/order.hpp"

namespace diagnose {

void bind_compiler(nb::module_& module) {
  using namespace nb::literals;
  module.def(
      "min_fill_order",
      [](nb::handle clauses, int64_t atoms, double seconds, double megabytes) {
        const uint32_t count = read_atom_count(atoms);
        const Lists lists = read_lists(clauses, count);
        const std::vector<Atom> order = without_gil(seconds, megabytes, [&](Budget& budget) {
          return min_fill_order(lists, count, budget);
        });
        std::vector<int32_t> numbers;
        for (Atom atom : order) numbers.push_back(to_dimacs(positive(atom)));
        return to_array(numbers);
      },
      "clauses"_a, "atoms"_a, "seconds"_a, "megabytes"_a);
}

}  // namespace diagnose
