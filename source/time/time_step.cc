#include "time/time_step.h"

namespace hypercircle::internal
{
namespace
{
/// The root of the mean square of a linear function with these values at the ends.
double linear_norm(const double a, const double b)
{
  return std::sqrt((a * a + a * b + b * b) / 3.);
}

/// The root of the mean square of 4 r (1 - r) on (0, 1).
const double bubble_norm = std::sqrt(8. / 15.);

/// At least the slope of a function that has no jumps, in the manner of Enclosure::term(1).
double slope_of(const Enclosure &g)
{
  return g.may_jump ? infinity : g.term(1);
}

/// Bounds on how far the loads are from a polynomial in the time, for each place.
struct LoadMisfits
{
  LoadMisfits(const HeatMesh &setting, const double begin, const double end,
              const std::vector<double (*)(const Enclosure &)> &measures)
      : in_cells(measures.size(), std::vector<double>(setting.source.places.size())),
        on_faces(measures.size(), std::vector<double>(setting.neumann_value.places.size()))
  {
    for (const auto &[datum, lists] :
         {std::pair(&setting.source, &in_cells), std::pair(&setting.neumann_value, &on_faces)})
      datum->enclose(begin, end,
                     [&, lists = lists](const std::size_t i, const Enclosure &g)
                     {
                       is_bounded = is_bounded && g.is_bounded();
                       for (std::size_t j = 0; j < measures.size() && g.is_bounded(); ++j)
                         (*lists)[j][i] = measures[j](g);
                     });
    is_bounded = !setting.mesh.ranks.any(!is_bounded);
  }

  std::vector<std::vector<double>> in_cells, on_faces; ///< One list for each measure.
  bool is_bounded = true;
};

/// The root of the mean square of g - g(end).
double distance_from_end(const Enclosure &g)
{
  return std::min(g.width(), 2. * slope_of(g) / std::sqrt(3.));
}

/// The root of the mean square of g less its linear interpolant.
double distance_from_line(const Enclosure &g)
{
  return std::min(g.width(), bubble_norm * std::min(slope_of(g), g.term(2)));
}

/// The norms of a function T of the place, such that the Dirichlet value is lifted up to its
/// quadratic interpolant in time by a function of at most T |s (s^2 - 1)|, for s in (-1, 1).
Lifting lift_beyond_quadratics(const LevelResidual &residual, const double begin, const double end)
{
  const HeatMesh &setting = residual.setting;
  const Mesh &mesh = setting.mesh;
  if (setting.dirichlet_groups.empty())
    return {};
  // The lifting is the formula times the sum of the hats of its faces.
  std::map<unsigned, std::array<double, 2>> values_and_slopes;
  bool is_bounded = true;
  for (const DirichletGroup &group : setting.dirichlet_groups)
    for (std::size_t d = 0; d < group.data.size(); ++d)
      group.data[d].enclose(begin, end,
                            [&](const std::size_t i, const Enclosure &g)
                            {
                              // The value is known to be continuous, and its derivatives are not.
                              const double size =
                                  std::min(g.term(3), 6.5 * (d == 0 ? g.term(1) : slope_of(g)));
                              is_bounded = is_bounded && std::isfinite(size);
                              values_and_slopes[group.data[d].places[i].cell][d == 0 ? 0 : 1] +=
                                  std::isfinite(size) ? size : 0.;
                            });

  const FluxResiduals &residuals = residual.residuals();
  const CellKind kind = mesh.kind;
  std::vector<double> squares(2);
  for (const auto &[k, own] : values_and_slopes)
  {
    // Each reference derivative of a sum of hats is at most 1.
    const CellSummary &cell = residuals.cells[k];
    const double hat_slope = std::sqrt(kind.dim * std::pow(cell.stretch_squared, kind.dim - 1.)) *
                             kind.volume() / cell.least_determinant;
    const auto [a, c] = setting.greatest_coefficients[k];
    squares[0] +=
        setting.volumes[k] * (a * std::pow(hat_slope * own[0] + own[1], 2) + c * own[0] * own[0]) +
        residuals.neumann.greatest_robin(k) * own[0] * own[0];
    squares[1] += setting.mass(k) * own[0] * own[0];
  }
  squares = mesh.ranks.sum(squares);
  return {residual.shape_factor * std::sqrt(squares[0]), std::sqrt(squares[1]), 0.,
          mesh.ranks.any(!is_bounded)
              ? "the Dirichlet value is not seen to have a bounded slope in time"
              : ""};
}

/// Gives the terms their lifting, which is quadratic in time up to a small rest.
class StepLiftings
{
public:
  StepLiftings(const HeatData &data, const LevelResidual &residual, const TimeLevel &begin,
               const TimeLevel &end, const FEField &change)
      : residual(residual), length(std::abs(end.time - begin.time)),
        is_sampled(data.problem.dirichlet_value.is_sampled()), of_levels{
                                                                   linear_norm(begin.lifting.energy,
                                                                               end.lifting.energy)}
  {
    const Datum &values = data.problem.dirichlet_value;
    Datum difference = bulge;
    if (depends_on_time(values))
    {
      const Datum first = at_time(values, begin.time);
      const Datum last = at_time(values, end.time);
      difference = last + -1. * first;
      bulge = at_time(values, (begin.time + end.time) / 2.) + -0.5 * (first + last);
      rest = lift_beyond_quadratics(residual, begin.time, end.time);
    }
    // If the misfit stays the same, so does its lifting.
    if (const Lifting own = is_sampled ? Lifting() : residual.lift(difference, change);
        own.size > 0. || depends_on_time(values))
    {
      of_levels[1] = (own.size + begin.lifting.remainder + end.lifting.remainder) / length;
      failure = own.failure;
    }
  }

  /// @p bubble is b in the middle of the step.
  StepTerms added_to(StepTerms terms, const FEField &bubble) const
  {
    const Lifting middle = is_sampled ? Lifting() : residual.lift(bulge, bubble);
    terms.lifting = {of_levels[0],
                     bubble_norm * middle.energy + std::sqrt(8. / 105.) * rest.energy};
    terms.lifting_rate = {of_levels[1],
                          (4. / std::sqrt(3.) * middle.size + 2. * 1.26 * rest.size) / length};
    terms.failure = first_failure({terms.failure, rest.failure, failure, middle.failure});
    return terms;
  }

private:
  const LevelResidual &residual;
  const double length;
  const bool is_sampled;
  std::array<double, 2> of_levels; ///< The parts of |||w||| and |dw/dt| that the two ends cause.
  Datum bulge = Datum::number("", 0.); ///< u_D less its linear interpolant, in the middle.
  Lifting rest;
  std::string failure;
};
} // namespace

std::vector<StepTerms> step_terms(const HeatData &data, const LevelResidual &norms_from,
                                  const TimeLevel &begin, const TimeLevel &end)
{
  const Mesh &mesh = norms_from.mesh;
  const double tau = end.time - begin.time;
  const FEField &rate = end.rate.value();
  const FEField change = sum_of(mesh, {{1., &end.solution}, {-1., &begin.solution}});
  // The bubble in the middle of the step.
  const FEField bubble =
      begin.rate ? sum_of(mesh, {{-tau / 8., &rate}, {tau / 8., &*begin.rate}}) : FEField();
  const std::vector<LevelResidual::Norms> norms =
      norms_from.norms(begin.rate ? RowFields{&change, &bubble} : RowFields{&change});
  FEField misfit = sum_of(mesh, {{1., &rate}, {-1. / tau, &change}});

  std::optional<LoadMisfits> misfits;
  if (depends_on_time(data.problem.source) || depends_on_time(data.problem.neumann_value))
    misfits.emplace(norms_from.setting, begin.time, end.time,
                    std::vector{distance_from_end, distance_from_line});
  const auto with_loads = [&](const std::size_t order, StepTerms terms)
  {
    if (!misfits)
      return terms;
    const DualNorms loads =
        norms_from.bound_loads(misfits->in_cells[order - 1], misfits->on_faces[order - 1]);
    terms.eta.time += loads.eta;
    terms.zeta.time += loads.zeta;
    if (!misfits->is_bounded)
      terms.failure = "a load that depends on the time is not seen to be bounded";
    return terms;
  };
  const StepLiftings liftings(data, norms_from, begin, end, change);

  StepTerms first;
  first.eta = {end.residual.eta, norms[0].energy / std::sqrt(3.)};
  first.zeta = {end.residual.zeta, norms_from.setting.norm(misfit)};
  first.squares = end.squares;
  // This zero has the size of the solution, against which the jumps of a misfit are measured.
  FEField zero(mesh, mesh.n_owned, change.degrees, change.spaces);
  zero.has_several_elements = change.has_several_elements;
  zero.largest_value = 2. * change.largest_value;
  std::vector<StepTerms> result = {liftings.added_to(with_loads(1, std::move(first)), zero)};
  if (!begin.rate)
    return result;

  misfit.values.update(1., 4. / tau, bubble.values);
  StepTerms second;
  second.is_second_order = true;
  second.eta = {linear_norm(begin.residual.eta, end.residual.eta)};
  second.zeta = {linear_norm(begin.residual.zeta, end.residual.zeta),
                 norms_from.setting.norm(misfit)};
  second.bubble = bubble_norm * norms[1].energy;
  second.squares = end.squares;
  std::transform(begin.squares.begin(), begin.squares.end(), end.squares.begin(),
                 second.squares.begin(), std::plus<>());
  result.push_back(liftings.added_to(with_loads(2, std::move(second)), bubble));
  return result;
}

DualNorms loads_beyond_cubics(const LevelResidual &norms_from, const double begin, const double end)
{
  const LoadMisfits misfits(norms_from.setting, begin, end, {[](const Enclosure &g) {
                              return std::min(g.width() / 2., g.distance(4));
                            }});
  return norms_from.bound_loads(misfits.in_cells[0], misfits.on_faces[0]);
}

FEField reconstructed(const Mesh &mesh, const TimeLevel &begin, const TimeLevel &end,
                      const bool is_second_order, const double r)
{
  if (!is_second_order)
    return sum_of(mesh, {{1. - r, &begin.solution}, {r, &end.solution}});
  const double weight = r * (1. - r) * (end.time - begin.time) / 2.;
  return sum_of(mesh, {{1. - r, &begin.solution},
                       {r, &end.solution},
                       {weight, &begin.rate.value()},
                       {-weight, &end.rate.value()}});
}

FEField reconstructed_rate(const Mesh &mesh, const TimeLevel &begin, const TimeLevel &end,
                           const bool is_second_order, const double r)
{
  const FEField change = sum_of(mesh, {{1., &end.solution}, {-1., &begin.solution}});
  const double factor = 1. / (end.time - begin.time);
  if (!is_second_order)
    return sum_of(mesh, {{factor, &change}});
  return sum_of(mesh,
                {{factor, &change}, {0.5 - r, &begin.rate.value()}, {r - 0.5, &end.rate.value()}});
}
} // namespace hypercircle::internal
