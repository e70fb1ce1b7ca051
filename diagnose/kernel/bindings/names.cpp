// Turns a solution into Python's mappings of names. In Python this took as long as solving.
#include <nanobind/stl/pair.h>
#include <nanobind/stl/vector.h>

#include "bindings/module.hpp"
#include "diagnosis/solution.hpp"

namespace diagnose {
namespace {

using namespace nb::literals;

nb::object checked(PyObject* object) {
  if (!object) throw nb::python_error();
  return nb::steal(object);
}

// A port or a component: a name, and the literal of each of its values or fault modes.
struct Variable {
  nb::str name;
  std::vector<std::pair<Literal, nb::str>> labels;
};
using Given = std::vector<std::pair<nb::str, std::vector<std::pair<int32_t, nb::str>>>>;

std::vector<Variable> read_variables(const Given& given, uint32_t atoms) {
  std::vector<Variable> variables;
  for (const auto& [name, labels] : given) {
    variables.push_back({name, {}});
    for (const auto& [literal, label] : labels)
      variables.back().labels.emplace_back(read_literal(literal, atoms), label);
  }
  return variables;
}

class Shares {
 public:
  Shares(const Solution& solution, nb::handle type)
      : solution_(solution), type_(type), total_(to_python(solution.models)) {}

  // Each label that the variable has in some model, or nothing if there is none.
  nb::object of(const Variable& variable, size_t offset) {
    nb::object shares;
    for (const auto& [literal, label] : variable.labels) {
      const uint8_t value = solution_.values[offset + atom_of(literal)];
      if (value == is_negative(literal)) continue;
      if (!shares) shares = nb::dict();
      shares[label] = value == kOpen ? open(Atom(offset + atom_of(literal)), literal)
                                     : share(total_, nb::float_(1.0));
    }
    return shares;
  }

 private:
  nb::object open(Atom atom, Literal literal) {
    const auto found = std::partition_point(solution_.shares.begin(), solution_.shares.end(),
                                            [&](const auto& share) { return share.atom < atom; });
    require(found != solution_.shares.end() && found->atom == atom, "an atom has no counts");
    const bool is_weighted = found->if_true + found->if_false > 0;
    nb::object models = to_python(found->models);
    if (is_negative(literal)) models = checked(PyNumber_Subtract(total_.ptr(), models.ptr()));
    if (is_weighted)
      return share(models, nb::float_(is_negative(literal) ? found->if_false : found->if_true));
    return share(models, checked(PyNumber_TrueDivide(models.ptr(), total_.ptr())));
  }

  nb::object share(nb::object models, nb::object probability) const {
    auto* const type = reinterpret_cast<PyTypeObject*>(type_.ptr());
    nb::object pair = checked(type->tp_alloc(type, 2));
    PyTuple_SET_ITEM(pair.ptr(), 0, models.release().ptr());
    PyTuple_SET_ITEM(pair.ptr(), 1, probability.release().ptr());
    // Two numbers are in no cycle, and the collector need not visit them.
    PyObject_GC_UnTrack(pair.ptr());
    return pair;
  }

  const Solution& solution_;
  nb::handle type_;
  nb::object total_;
};

class Names {
 public:
  Names(int64_t atoms, const Given& ports, const Given& components, nb::type_object share)
      : atoms_(read_atom_count(atoms)),
        ports_(read_variables(ports, atoms_)),
        components_(read_variables(components, atoms_)),
        share_(std::move(share)) {
    auto* const type = reinterpret_cast<PyTypeObject*>(share_.ptr());
    require(type->tp_base == &PyTuple_Type && type->tp_basicsize == PyTuple_Type.tp_basicsize &&
                type->tp_dictoffset == 0,
            "a share must be a named tuple");
    for (const Variable& port : ports_) {
      require(!port.labels.empty(), "a port has no value");
      first_labels_[port.name] = port.labels[0].second;
    }
  }

  nb::tuple read(const Solution& solution, const std::vector<nb::str>& suffixes) const {
    require(solution.values.size() == suffixes.size() * atoms_ && !suffixes.empty(),
            "the solution is of another device, or of another number of tests");
    const bool has_counts = solution.graph && solution.cut_short.empty();
    // Copying a full table and mending it is quicker than filling an empty one.
    const bool is_copied = suffixes.size() == 1 && nb::len(suffixes[0]) == 0;
    const nb::object certain = checked(is_copied ? PyDict_Copy(first_labels_.ptr()) : PyDict_New());
    nb::dict suspects, uncertain;
    Shares shares(solution, share_);
    for (size_t test = 0; test < suffixes.size(); ++test) {
      const size_t offset = test * atoms_;
      for (const Variable& port : ports_) {
        const auto holds = std::find_if(port.labels.begin(), port.labels.end(), [&](const auto& l) {
          return solution.values[offset + atom_of(l.first)] == !is_negative(l.first);
        });
        if (is_copied && holds == port.labels.begin()) continue;
        const nb::object name = is_copied ? nb::object(port.name) : port.name + suffixes[test];
        if (holds != port.labels.end()) {
          if (PyDict_SetItem(certain.ptr(), name.ptr(), holds->second.ptr()))
            throw nb::python_error();
          continue;
        }
        if (is_copied && PyDict_DelItem(certain.ptr(), name.ptr())) PyErr_Clear();
        if (!has_counts) continue;
        if (nb::object values = shares.of(port, offset)) uncertain[name] = values;
      }
    }
    if (!has_counts) return nb::make_tuple(nb::none(), certain, nb::none());
    for (const Variable& component : components_)
      if (nb::object modes = shares.of(component, 0)) suspects[component.name] = modes;
    return nb::make_tuple(suspects, certain, uncertain);
  }

 private:
  uint32_t atoms_;
  std::vector<Variable> ports_, components_;
  nb::type_object share_;
  nb::dict first_labels_;
};

}  // namespace

void bind_names(nb::module_& module) {
  nb::class_<Names>(module, "Names")
      .def(nb::init<int64_t, const Given&, const Given&, nb::type_object>(), "atoms"_a, "ports"_a,
           "components"_a, "share"_a)
      .def("read", &Names::read, "solution"_a, "suffixes"_a);
}

}  // namespace diagnose
