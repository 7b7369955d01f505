#include "driver/problems/problem_input.h"

#include "driver/limits.h"
#include "driver/models/model.h"
#include "driver/text.h"
#include "extraction/problem/problem.h"

namespace hypercircle::driver
{
namespace
{
bool is_part_of_name(const char c)
{
  return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_';
}

/// The entries of a block of Boundaries that take the place of each boundary entry of Problem.
const std::map<std::string, std::string> &block_entries()
{
  static const std::map<std::string, std::string> entries = {
      {"Problem/Dirichlet value", "Value"},
      {"Problem/Neumann value", "Flux"},
      {"Problem/Robin coefficient", "Transfer coefficient"},
      {"Problem/Pressure", "Pressure"},
      {"Problem/Roller ids", "Roller"}};
  return entries;
}

/// Whether the value at a point is that which the values at 0 and at the unit vectors predict.
bool is_affine_at(const FormulaEntry &formula, const FormulaEntry::Variables &variables,
                  const double value)
{
  const double origin = formula({});
  double predicted = origin;
  double size = std::abs(origin);
  for (unsigned d = 0; d < 3; ++d)
  {
    FormulaEntry::Variables unit{};
    unit[d] = 1.;
    predicted += variables[d] * (formula(unit) - origin);
    size += std::abs(variables[d]) * (std::abs(formula(unit)) + std::abs(origin));
  }
  return std::abs(value - predicted) <= 1e-12 * size;
}

std::shared_ptr<const internal::Expression> join_entries(const std::vector<FormulaEntry> &entries)
{
  internal::Expression all;
  for (const FormulaEntry &entry : entries)
    all.outputs.push_back(all.insert(*entry.expression)[0]);
  return std::make_shared<const internal::Expression>(std::move(all));
}

/// One entry, or those of a vector or a tensor coefficient, that refuses a bad value by its name.
template <int dim>
class CheckedFormula : public Formula<dim>
{
public:
  CheckedFormula(const std::vector<FormulaEntry> &entries, const Range range)
      : Formula<dim>(join_entries(entries)), entry(entries[0]), range(range)
  {
  }

  void evaluate(const Location<dim> &x, double *values) const override
  {
    const FormulaEntry::Variables variables = hypercircle::internal::variables_at<dim>(x);
    this->expression()(variables, values);
    const bool is_tensor = this->n_components == dim * dim;
    for (unsigned i = 0; i < (is_tensor ? 1 : this->n_components); ++i)
      if (const char *fault =
              is_tensor ? internal::tensor_fault(dim, values) : scalar_fault(variables, values[i]))
        entry.refuse_at(variables, fault);
  }

private:
  const char *scalar_fault(const FormulaEntry::Variables &variables, const double value) const
  {
    if (range != Range::unchecked && !std::isfinite(value))
      return "is not finite";
    if (range == Range::positive && value <= 0.)
      return "is not positive";
    if (range == Range::not_negative && value < 0.)
      return "is negative";
    if (range == Range::poisson_ratio && (value <= -1. || value >= 0.5))
      return "is not above -1 and below 0.5";
    if (range == Range::affine && !is_affine_at(entry, variables, value))
      return "is not that of an affine function";
    return nullptr;
  }

  FormulaEntry entry;
  Range range;
};

template <int dim>
ScalarField<dim> make_field(const FormulaEntry &entry, const Range range)
{
  ScalarField<dim> field = CheckedFormula<dim>({entry}, range);
  return entry.constant() ? field({}) : field;
}

template <int dim>
Coefficient<dim> make_coefficient(const std::vector<FormulaEntry> &entries)
{
  if (entries.size() == 1 && entries[0].constant())
    return make_field<dim>(entries[0], Range::positive)({});
  Coefficient<dim> coefficient = CheckedFormula<dim>(entries, Range::positive);
  if (std::all_of(entries.begin(), entries.end(),
                  [](const FormulaEntry &entry) { return entry.constant().has_value(); }))
    return coefficient({});
  return coefficient;
}
} // namespace

template <int dim>
ProblemInput<dim>::ProblemInput(const Settings &settings, const Groups &groups)
    : settings(settings), groups(groups), conditions(read_boundary_blocks(settings, groups))
{
  for (const Settings::Block &block : settings.blocks("Materials"))
    if (const auto [other, is_new] =
            materials.emplace(groups.material(block.name, block.locate()), &block);
        !is_new)
      block.refuse("", "it names the same material as Materials/" + other->second->name + ".");
  for (const ModelType &type : model_types())
    for (std::string name : type.named_entries)
    {
      std::string text = settings.text("Problem/" + name);
      for (const auto &[number, block] : materials)
        if (block->has(name))
          text = join(
              {"material ==", std::to_string(number), "? (", block->text(name), ") :", text}, " ");
      std::replace(name.begin(), name.end(), ' ', '_');
      abbreviations[lower_case(name)] = text;
    }
  const std::string entry = "Problem/Abbreviations";
  used.insert(entry);
  for (const std::string &definition : split_list(settings.text(entry), ';'))
  {
    const std::size_t sign = definition.find('=');
    const std::string name = lower_case(trim(definition.substr(0, sign)));
    if (definition.empty())
      continue;
    if (sign == std::string::npos || name.empty() ||
        std::isalpha(static_cast<unsigned char>(name[0])) == 0 ||
        !std::all_of(name.begin(), name.end(), is_part_of_name))
      settings.refuse(entry, quote(definition) + " is not of the form NAME = FORMULA.");
    if (FormulaEntry::knows(name) || abbreviations.count(name) > 0)
      settings.refuse(entry, "the name " + quote(name) + " is taken.");
    const std::string text = expand(definition.substr(sign + 1), settings.locate(entry));
    const FormulaEntry checked(text, Domain::boundary, dim, settings.locate(entry) + ", " + name,
                               groups, settings.number("Time/End") > 0.);
    abbreviations[name] = text;
  }
}

template <int dim>
std::string ProblemInput<dim>::expand(const std::string &text, const std::string &origin) const
{
  std::string result;
  for (auto begin = text.begin(), end = begin; begin != text.end(); begin = end)
  {
    end = std::max(begin + 1, std::find_if_not(begin, text.end(), is_part_of_name));
    if (*begin == '"') // The name of a group.
      end = std::min(std::find(end, text.end(), '"'), text.end() - 1) + 1;
    const auto known = abbreviations.find(lower_case({begin, end}));
    result += known == abbreviations.end() ? std::string(begin, end) : "(" + known->second + ")";
    if (result.size() > limits::formula_length && known != abbreviations.end())
      refuse(origin + ": with its abbreviations written out, a formula may have at most " +
             std::to_string(limits::formula_length) + " characters.");
  }
  return trim(result);
}

template <int dim>
typename ProblemInput<dim>::Piece ProblemInput<dim>::parse(const std::string &text,
                                                           const Domain domain,
                                                           const std::string &origin) const
{
  Piece piece{{}, origin};
  for (const std::string &part : split_list(text, ';'))
    piece.formulas.emplace_back(expand(part, origin), domain, dim, origin, groups,
                                settings.number("Time/End") > 0.);
  return piece;
}

template <int dim>
std::map<unsigned, typename ProblemInput<dim>::Piece>
ProblemInput<dim>::of_materials(const std::string &entry) const
{
  std::map<unsigned, Piece> pieces;
  for (const auto &[number, block] : materials)
    if (block->has(entry))
      pieces[number] = parse(block->text(entry), Domain::volume, block->locate(entry));
  if (pieces.empty())
    return pieces;
  const std::string name = full_name(entry);
  const Piece fallback = parse(settings.text(name), Domain::volume, settings.locate(name));
  // The default of a modulus is 1, in no material's units.
  const bool needs_value = entry == "Coefficient" || entry == "Young modulus" ||
                           entry == "Capacity" ||
                           (fallback.formulas.empty() && entry != "Convection");
  for (const std::int64_t number : groups.material_numbers)
    if (pieces.emplace(number, fallback).second && needs_value && !settings.is_set(name))
      refuse((materials.count(number) > 0 ? materials.at(number)->locate() : "Materials") +
             ": the material " + Groups::show(groups.materials, number) + " has no " + entry +
             ", although other materials do. Set it in a block of its own, or in Problem.");
  return pieces;
}

template <int dim>
std::map<unsigned, typename ProblemInput<dim>::Piece>
ProblemInput<dim>::of_boundaries(const std::string &entry) const
{
  const std::string &own = block_entries().at(entry);
  std::map<unsigned, Piece> pieces;
  for (const unsigned id : groups.all_boundary_ids())
    pieces[id] = parse("0", Domain::boundary, "Boundaries");
  for (const auto &[id, condition] : conditions)
  {
    const Settings::Block *block = condition.block_of(own);
    if (block != nullptr && own != "Value")
      pieces[id] = parse(block->text(own), Domain::boundary, block->locate(own));
    else if (block != nullptr && condition.kind() == FaceCondition::Kind::held)
      pieces[id] = parse(join(condition.value, ";"), Domain::boundary, block->locate(own));
    if (const Settings::Block *film = condition.block_of("Transfer coefficient");
        film != nullptr && own == "Flux")
    {
      const auto factor = [&](const std::string &name)
      {
        if (parse(film->text(name, "0"), Domain::boundary, film->locate(name)).formulas.size() != 1)
          film->refuse(name, "give one formula.");
        return "(" + film->text(name, "0") + ")";
      };
      pieces[id] = parse((block != nullptr ? "(" + block->text(own) + ") + " : "") +
                             factor("Transfer coefficient") + " * " + factor("Ambient"),
                         Domain::boundary, film->locate());
    }
  }
  return pieces;
}

template <int dim>
std::vector<FormulaEntry> ProblemInput<dim>::join_pieces(const FormulaEntry &selector,
                                                         const std::map<unsigned, Piece> &pieces,
                                                         const bool is_tensor) const
{
  std::size_t n = 0;
  for (const auto &entry : pieces)
    n = std::max(n, entry.second.formulas.size());
  std::vector<std::map<unsigned, FormulaEntry>> components(n);
  for (const auto &[id, piece] : pieces)
  {
    const std::vector<FormulaEntry> &own = piece.formulas;
    const bool is_zero = own.empty() || (own.size() == 1 && own[0].constant() == 0.);
    if (own.size() != n && !is_zero && !(is_tensor && own.size() == 1))
      refuse(piece.origin + ": give " + std::to_string(n) + " formulas separated by semicolons.");
    const FormulaEntry zero("0", Domain::volume, dim, piece.origin);
    for (std::size_t i = 0; i < n; ++i)
      components[i].emplace(id, own.size() == n                  ? own[i]
                                : !is_zero && i % (dim + 1) == 0 ? own[0]
                                                                 : zero);
  }
  std::vector<FormulaEntry> result;
  result.reserve(n);
  for (const std::map<unsigned, FormulaEntry> &component : components)
    result.emplace_back(selector, component);
  return result;
}

template <int dim>
std::vector<FormulaEntry> ProblemInput<dim>::formulas(const std::string &entry, const Domain domain)
{
  const std::string name = *used.insert(full_name(entry)).first;
  const auto [known, is_new] = parsed.try_emplace({name, domain});
  if (!is_new)
    return known->second;
  // Without the groups, `boundary` is the id itself.
  if (settings.has_section("Boundaries") && block_entries().count(name) > 0)
    return known->second = join_pieces({"boundary", domain, dim, ""}, of_boundaries(name), false);
  if (const auto pieces = of_materials(domain == Domain::volume ? entry : ""); !pieces.empty())
    return known->second =
               join_pieces({"material", domain, dim, "", groups}, pieces, entry == "Coefficient");
  return known->second = parse(settings.text(name), domain, settings.locate(name)).formulas;
}

template <int dim>
bool ProblemInput<dim>::has_text(const std::string &entry) const
{
  return !settings.text(full_name(entry)).empty() ||
         std::any_of(materials.begin(), materials.end(),
                     [&](const auto &material) { return !material.second->text(entry).empty(); });
}

template <int dim>
void ProblemInput<dim>::refuse_entry(const std::string &entry, const std::string &message) const
{
  for (const auto &material : materials)
    if (material.second->has(entry))
      material.second->refuse(entry, message);
  if (const auto own = block_entries().find(full_name(entry)); own != block_entries().end())
    for (const auto &condition : conditions)
      if (const Settings::Block *block = condition.second.block_of(own->second))
        block->refuse(own->second, message);
  settings.refuse(full_name(entry), message);
}

template <int dim>
std::vector<ScalarField<dim>> ProblemInput<dim>::fields(const std::string &entry,
                                                        const unsigned count, const Domain domain,
                                                        const Range range)
{
  std::vector<FormulaEntry> list = formulas(entry, domain);
  if (list.size() == 1 && list[0].constant() == 0.)
    list.resize(count, FormulaEntry(list[0]));
  if (list.size() != count)
    refuse_entry(entry, list.empty() ? "the formula is empty."
                        : count == 1 ? "give one formula."
                                     : "give " + std::to_string(count) +
                                           " formulas separated by semicolons.");
  std::vector<ScalarField<dim>> result;
  result.reserve(count);
  for (const FormulaEntry &formula : list)
    result.push_back(make_field<dim>(formula, range));
  return result;
}

template <int dim>
ScalarField<dim> ProblemInput<dim>::field(const std::string &entry, const Domain domain,
                                          const Range range)
{
  return fields(entry, 1, domain, range)[0];
}

template <int dim>
ScalarField<dim> ProblemInput<dim>::product(const std::string &first, const std::string &second)
{
  const ScalarField<dim> a = field(first, Domain::volume, Range::finite);
  const ScalarField<dim> b = field(second, Domain::volume, Range::finite);
  // A table of materials may list the first, whether or not the job has the second.
  if (a.constant() == 0. && b.constant() != 0.)
    refuse_entry(second, "it has no effect without " + first + ".");
  if (a.constant() == 0. || b.constant() == 0.)
    return 0.;
  return make_field<dim>(formulas(first, Domain::volume)[0] * formulas(second, Domain::volume)[0],
                         Range::finite);
}

template <int dim>
std::vector<double> ProblemInput<dim>::numbers(const std::string &entry)
{
  allow(entry);
  return settings.numbers(full_name(entry));
}

template <int dim>
Coefficient<dim> ProblemInput<dim>::coefficient()
{
  const std::vector<FormulaEntry> entries = formulas("Coefficient", Domain::volume);
  if (entries.size() != 1 && entries.size() != std::size_t{dim} * dim)
    refuse_entry("Coefficient",
                 "give one formula, or " + std::to_string(dim * dim) + " separated by semicolons.");
  return make_coefficient<dim>(entries);
}

template <int dim>
dealii::Tensor<1, dim> ProblemInput<dim>::direction(const std::string &entry)
{
  const std::vector<double> given = numbers(entry);
  dealii::Tensor<1, dim> result;
  for (unsigned d = 0; d < dim && d < given.size(); ++d)
    result[d] = given[d];
  if (given.size() != dim || result.norm() == 0.)
    settings.refuse(full_name(entry),
                    "give a vector of " + std::to_string(dim) + " numbers that is not zero.");
  return result;
}

template <int dim>
dealii::Tensor<2, dim>
ProblemInput<dim>::mean_gradient(const unsigned n_rows,
                                 const std::set<unsigned> &periodic_directions)
{
  const std::string entry = *used.insert("Problem/Mean gradient").first;
  const Piece given = parse(settings.text(entry), Domain::volume, settings.locate(entry));
  dealii::Tensor<2, dim> gradient;
  for (unsigned i = 0; i < given.formulas.size(); ++i)
  {
    const double value = given.formulas[i].constant().value_or(NAN);
    if (given.formulas.size() != std::size_t{n_rows} * dim || !std::isfinite(value))
      settings.refuse(entry,
                      "give " + std::to_string(n_rows * dim) + " numbers separated by semicolons.");
    if (value != 0. && periodic_directions.count(i % dim) == 0)
      settings.refuse(entry,
                      std::string("it needs faces in Mesh/Periodic ids that are joined along ") +
                          "xyz"[i % dim] + ".");
    gradient[i / dim][i % dim] = value;
  }
  if (gradient.norm() > 0. && settings.text("Discretization/Element") != "lagrange")
    settings.refuse(entry, "it needs the element lagrange.");
  return gradient;
}

template <int dim>
std::map<unsigned, std::array<std::optional<double>, dim>> ProblemInput<dim>::held_components()
{
  takes_free_components = true;
  std::map<unsigned, std::array<std::optional<double>, dim>> held;
  for (const auto &[id, condition] : conditions)
    for (unsigned d = 0; d < dim && condition.kind() == FaceCondition::Kind::partly_held; ++d)
    {
      const Settings::Block &block = *condition.block_of("Value");
      if (condition.value.size() != dim)
        block.refuse("Value",
                     "give " + std::to_string(dim) + " components separated by semicolons.");
      if (condition.value[d].empty())
        continue;
      held[id][d] =
          parse(condition.value[d], Domain::boundary, block.locate("Value")).formulas[0].constant();
      if (!std::isfinite(held[id][d].value_or(NAN)))
        block.refuse("Value", "where a component is free, the others must be finite numbers.");
    }
  return held;
}

template <int dim>
VectorDatum<dim> ProblemInput<dim>::vector(const std::string &entry, const Domain domain,
                                           const Range range)
{
  const std::vector<FormulaEntry> entries = formulas(entry, domain);
  if (entries.empty() || (entries.size() == 1 && entries[0].constant() == 0.))
    return {};
  if (entries.size() != dim)
    refuse_entry(entry, "give " + std::to_string(dim) + " formulas separated by semicolons.");
  Velocity<dim> result = CheckedFormula<dim>(entries, range);
  if (std::all_of(entries.begin(), entries.end(),
                  [](const FormulaEntry &one) { return one.constant().has_value(); }))
    return result({});
  return result;
}

template <int dim>
models::ExactSolution<dim> ProblemInput<dim>::exact_solution(const unsigned n_rows,
                                                             const bool with_pressure)
{
  models::ExactSolution<dim> exact;
  if (has_text("Exact solution"))
    exact.values =
        fields("Exact solution", n_rows + (with_pressure ? 1 : 0), Domain::volume, Range::finite);
  if (has_text("Exact gradient"))
    exact.gradient = fields("Exact gradient", n_rows * dim, Domain::volume, Range::finite);
  if (with_pressure && exact.values.empty() && !exact.gradient.empty())
    settings.refuse("Problem/Exact gradient",
                    "the error needs the pressure from Problem/Exact solution too.");
  return exact;
}

template <int dim>
void ProblemInput<dim>::check_all_used() const
{
  for (const Settings::Entry &entry : settings.entries())
    if ((entry.name.rfind("Problem/", 0) == 0 || entry.name.rfind("Quantity/", 0) == 0) &&
        used.count(entry.name) == 0)
      settings.check_unused({entry.name});
  const std::string unused = "the model " + quote(settings.text("Model")) + " with the element " +
                             quote(settings.text("Discretization/Element"));
  for (const auto &material : materials)
    for (const auto &entry : material.second->entries)
      if (parsed.count({full_name(entry.first), Domain::volume}) == 0)
        material.second->refuse(
            entry.first, unused + " has no such datum in the cells, or other entries replace it.");
  for (const auto &[id, condition] : conditions)
  {
    for (const auto &[name, own] : block_entries())
      if (condition.block_of(own) != nullptr && used.count(name) == 0)
        condition.block_of(own)->refuse(own, unused + " does not take it.");
    if (condition.kind() == FaceCondition::Kind::partly_held && !takes_free_components)
      condition.block_of("Value")->refuse("Value", unused + " takes no free component.");
  }
}

template class ProblemInput<2>;
template class ProblemInput<3>;
} // namespace hypercircle::driver
