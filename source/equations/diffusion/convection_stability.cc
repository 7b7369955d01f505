#include "equations/diffusion/convection.h"

#include "core/formula/calculus.h"
#include "integration/enclosure/least_value.h"

#include <atomic>

namespace hypercircle::internal
{
namespace
{
/// Below this share of the greatest |b|, an inflow counts as rounding. So does a divergence below
/// that over the size of its cell.
constexpr double negligible_share = 1e-12;

/// Bounds of div b on each owned cell. What counts as rounding is zero.
struct Divergences
{
  std::vector<double> greatest;
  bool has_sinks = false; ///< Whether it may be negative on some cell of this rank.
};

/// Whether no component depends on its own coordinate, so that div b = 0 even where b jumps.
bool is_plainly_solenoidal(const Mesh &mesh, const std::vector<Datum> &b)
{
  bool is_constant = true;
  for (unsigned d = 0; d < b.size(); ++d)
  {
    is_constant = is_constant && b[d].constant;
    if (!b[d].constant &&
        (!b[d].formula || b[d].formula->uses(variable::x + d) ||
         b[d].formula->uses(variable::material) || !b[d].formula->families.empty()))
      return false;
  }
  return !mesh.has_periodic_faces || (is_constant && !mesh.has_rotated_faces);
}

Datum normal_velocity(const std::vector<Datum> &b)
{
  Datum sum = join_data(Operation::multiply, b[0], normal_component(0));
  for (unsigned d = 1; d < b.size(); ++d)
    sum = join_data(Operation::add, sum, join_data(Operation::multiply, b[d], normal_component(d)));
  return sum;
}

/// The components of a b that is not sampled, as the outputs of one formula.
Expression as_formula(const std::vector<Datum> &b)
{
  Expression formula;
  for (const Datum &component : b)
    formula.outputs.push_back(component.insert_into(formula));
  return formula;
}

/// Whether the normal component of a formula is shown to agree across all periodic faces.
bool is_periodic(const Mesh &mesh, const Datum &normal, const double speed)
{
  std::atomic<bool> differs = mesh.has_rotated_faces;
  for (unsigned face = 0; face < mesh.kind.n_faces() && mesh.has_periodic_faces; ++face)
  {
    Indices cells;
    for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
      if (mesh.link(cell, face).periodic)
        cells.push_back(cell);
    for_each_chart(
        mesh, cells, face,
        [&](const unsigned cell, const Chart &chart)
        {
          const Coordinates shift = mesh.shift(cell, mesh.link(cell, face));
          Expression e;
          std::map<unsigned, unsigned> image;
          for (unsigned d = variable::x; d < mesh.dim(); ++d)
          {
            const unsigned x = e.variable(d);
            image[d] = e.apply(Operation::subtract, x, e.number(shift[d]));
          }
          const unsigned own = normal.insert_into(e);
          const unsigned jump =
              e.simplify(Operation::subtract, own, e.substitute(*normal.formula, image)[0]);
          if (!is_seen_to_vanish(formula_datum("", e, jump), chart, negligible_share * speed))
            differs = true;
        });
  }
  return !mesh.ranks.any(differs);
}

/// Whether a b that is not sampled is shown to be continuous.
bool is_continuous_formula(const Mesh &mesh, const std::vector<Datum> &b, const double speed)
{
  const Expression formula = as_formula(b);
  if (may_jump_between_cells(formula))
    return false;
  // The form may allow a jump that lies outside the domain.
  std::atomic<bool> jumps = false;
  if (may_jump_in_cells(formula, negligible_share * speed))
    for_each_chart(
        mesh, index_range(0, mesh.n_owned), {},
        [&](unsigned, const Chart &chart)
        {
          for (const Datum &component : b)
          {
            Piece whole;
            LocalDatum(component, chart, LocalDatum::Sort::trace).enclose_whole(whole, 2);
            if (whole.enclosure.may_jump)
              jumps = true;
          }
        });
  return !mesh.ranks.any(jumps) && is_periodic(mesh, normal_velocity(b), speed);
}

/// For a continuous b that is not sampled.
Divergences enclose_divergence(const Mesh &mesh, const std::vector<Datum> &b, const double speed)
{
  Expression e = as_formula(b);
  unsigned sum = e.number(0.);
  for (unsigned d = 0; d < b.size(); ++d)
    sum = e.simplify(Operation::add, sum, differentiate(e, e.outputs[d], d).value());
  const Datum divergence = formula_datum("", e, sum);
  const Datum negated = join_data(Operation::multiply, divergence, Datum::number("", -1.));

  Divergences result{std::vector<double>(mesh.n_owned)};
  std::atomic<bool> has_sinks = false;
  for_each_chart(
      mesh, index_range(0, mesh.n_owned), {},
      [&](const unsigned cell, const Chart &chart)
      {
        const double rounding = negligible_share * speed / mesh.diameter(cell);
        const auto greatest_of = [&](const Datum &opposite)
        { return -LeastValue(opposite, chart, LocalDatum::Sort::integrand, -rounding).bound; };
        if (const double greatest = greatest_of(negated); greatest > rounding)
          result.greatest[cell] = greatest;
        else if (!has_sinks && greatest_of(divergence) > rounding)
          has_sinks = true;
      });
  result.has_sinks = has_sinks;
  return result;
}

/// Whether the cells at each vertex agree on b.
bool agrees_at_vertices(const Mesh &mesh, const Patches &patches, const std::vector<Datum> &b,
                        const double speed)
{
  const std::size_t width = b.size() + 1;
  CellData own(mesh.n_owned, mesh.hats_per_cell * width);
  std::vector<Coordinates> corners(mesh.n_corners());
  for (unsigned i = 0; i < corners.size(); ++i)
    corners[i] = mesh.kind.corner(i) + 1e-10 * (mesh.kind.centre() - mesh.kind.corner(i));
  mesh.for_owned_cells(
      [&](const Indices &cells)
      {
        MappedPoints points(mesh, Rule::at(mesh.kind, corners));
        for (const Batch &batch : batches(cells))
        {
          points.locate(batch);
          for (unsigned l = 0; l < batch.size; ++l)
            for (unsigned i = 0; i < corners.size(); ++i)
              for (unsigned d = 0; d < width && bit(mesh.cells[batch.cells[l]].hanging, i) == 0;
                   ++d)
                own[batch.cells[l]][i * width + d] =
                    d < b.size() ? b[d].function(points.location(i, l)) : 1.;
        }
      });
  CellData sums = own;
  patches.sum(mesh, sums, false);
  bool differs = false;
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    for (std::size_t i = 0; i < corners.size() * width; i += width)
      for (std::size_t d = 0; d < b.size() && own[cell][i + b.size()] > 0.; ++d)
        differs = differs ||
                  !(std::abs(own[cell][i + d] - sums[cell][i + d] / sums[cell][i + b.size()]) <=
                    1e-7 * speed);
  return !mesh.ranks.any(differs);
}

/// For a sampled b: by central differences at Gauss points, as close as resolved() asks.
Divergences sample_divergence(const Mesh &mesh, const std::vector<Datum> &b, const double speed)
{
  const std::size_t dim = mesh.dim();
  Divergences result{std::vector<double>(mesh.n_owned)};
  std::atomic<bool> has_sinks = false;
  const auto on_cell = [&](const unsigned cell, const Chart &chart)
  {
    const unsigned n = first_sampled_rule(mesh, cell, mesh.cells[cell].degree + 2);
    const std::array<unsigned, 3> lattice = lattice_size(b[0], chart, {}, n);
    const unsigned n_parts = 1 + 2 * *std::max_element(lattice.begin(), lattice.end()) / n;
    const double step = 4e-6 / n_parts;
    double least = infinity;
    double greatest = -infinity;
    for (unsigned part = 0; part < power(n_parts, dim); ++part)
    {
      std::vector<Coordinates> centres =
          SampleTable::get(dim, n, chart.collapsed, false).gauss_points;
      std::vector<Coordinates> shifted;
      for (Coordinates &x : centres)
      {
        for (std::size_t d = 0; d < dim; ++d)
          x[d] = (x[d] + split_index(part, n_parts)[d]) / n_parts;
        x = mesh.kind.from_cube(x);
        for (std::size_t i = 0; i < 2 * dim; ++i)
          shifted.emplace_back(x)[i / 2] += i % 2 == 0 ? -step : step;
      }
      MappedPoints around(mesh, Rule::at(mesh.kind, shifted));
      around.locate(batches({cell})[0]);
      for (std::size_t q = 0; q < centres.size(); ++q)
      {
        // The differences of x and of b along each reference direction.
        SmallMatrix<double> of_position{};
        SmallMatrix<double> of_velocity{};
        for (std::size_t i = 0; i < 2 * dim; ++i)
        {
          const PlainLocation location = around.location(2 * dim * q + i, 0);
          for (std::size_t d = 0; d < dim; ++d)
          {
            of_position[d][i / 2] += (i % 2 == 0 ? -1. : 1.) * location.x[d];
            of_velocity[i / 2][d] += (i % 2 == 0 ? -1. : 1.) * b[d].function(location);
          }
        }
        SmallMatrix<double> inverse{};
        invert(dim, of_position, inverse);
        double divergence = 0.;
        for (std::size_t i = 0; i < dim; ++i)
          divergence += dot(of_velocity[i], inverse[i]);
        least = std::min(least, divergence);
        greatest = std::max(greatest, divergence);
      }
    }
    const double rounding = 1e-9 * n_parts * speed / mesh.diameter(cell);
    if (least < -rounding)
      has_sinks = true;
    // The points do not reach the faces, so the range that they show is widened.
    if (!(greatest <= rounding))
      result.greatest[cell] = 1.5 * greatest - 0.5 * least;
  };
  for_each_chart(mesh, index_range(0, mesh.n_owned), {}, on_cell);
  result.has_sinks = has_sinks;
  return result;
}

/// The share of |||v|||^2 that the sources and the inflows of b can take. Each is set against the
/// reaction or the Robin term of its own cell, or else against the diffusion.
class Losses
{
public:
  explicit Losses(const FluxResiduals &residuals)
      : residuals(residuals), mesh(residuals.rules.mesh), cells(mesh.n_owned)
  {
  }

  /// Takes a bound on div b.
  void add_source(const unsigned cell, const double divergence)
  {
    const CellSummary &summary = residuals.cells[cell];
    if (divergence > 0. &&
        !is_absorbed(cell, divergence * summary.least_determinant / (2. * summary.least_reaction)))
      cells[cell].in_volume = divergence / 2.;
  }

  /// Takes a bound on -b . n per reference area.
  void add_inflow(const unsigned cell, const unsigned face, const double inflow)
  {
    if (!is_absorbed(cell, inflow / (2. * residuals.neumann.least_robin(cell, face))))
      cells[cell].on_faces += inflow / 2.;
  }

  /// Collective.
  double share() const
  {
    const auto greatest = [&](const auto &value)
    {
      double result = 0.;
      for (unsigned k = 0; k < mesh.n_owned; ++k)
        result = std::max(result, value(k));
      return mesh.ranks.max(result);
    };
    const double all_absorbed = greatest([&](const unsigned k) { return cells[k].share; });
    if (all_absorbed < 0.5)
      return all_absorbed;
    const double absorbed = greatest([&](const unsigned k) { return cells[k].absorbed_share; });
    const double in_volume = greatest([&](const unsigned k) { return cells[k].in_volume; });
    const double friedrichs = friedrichs_constant(residuals);
    if (std::isfinite(friedrichs))
      return std::min(all_absorbed, absorbed + in_volume * friedrichs * friedrichs);

    // The mean of v on a cell is bounded as for a defect, and the rest by the constants of the
    // cell.
    const std::vector<double> anchors =
        mesh.region_sums([&](const unsigned k) { return mean_weight(residuals, k); });
    for (unsigned region = 0; region < anchors.size(); ++region)
      if (anchors[region] == 0. && !residuals.boundary.has_dirichlet_face[region])
        return all_absorbed;
    ZeroedVector<CellTerms> means(mesh.n_owned);
    const double local = greatest(
        [&](const unsigned k)
        {
          const double volume = cells[k].in_volume *
                                residuals.rules.transport_and_flux.value().greatest_determinants[k];
          means[k].unknown_defect = std::sqrt(volume + 2. * cells[k].on_faces);
          return (volume * std::pow(mesh.kind.poincare_constant(), 2) +
                  2. * cells[k].on_faces * std::pow(mesh.kind.face_norm_constant(), 2)) *
                 gradient_constant(residuals.cells[k]);
        });
    if (!(local < 1.))
      return all_absorbed;
    return std::min(all_absorbed,
                    absorbed + local + std::pow(unknown_defect_term(residuals, means, 1e-3), 2));
  }

private:
  struct OfCell
  {
    double share = 0.;          ///< The greatest share of a term of the cell that a loss takes.
    double absorbed_share = 0.; ///< The same among the shares below one half.
    double in_volume = 0.;      ///< The weight of v^2 of the other losses, like the next.
    double on_faces = 0.;       ///< Per reference area.
  };

  bool is_absorbed(const unsigned cell, const double share)
  {
    cells[cell].share = std::max(cells[cell].share, share);
    if (share < 0.5)
      cells[cell].absorbed_share = std::max(cells[cell].absorbed_share, share);
    return share < 0.5;
  }

  const FluxResiduals &residuals;
  const Mesh &mesh;
  std::vector<OfCell> cells;
};

/// Adds the inflow through the Neumann faces to the losses, and returns
/// ConvectionStability::outflows.
std::vector<double> add_inflows(const FluxResiduals &residuals, const double speed, Losses &losses)
{
  const Mesh &mesh = residuals.rules.mesh;
  const Datum normal = normal_velocity(residuals.rules.problem.convection);
  std::vector<double> outflows(mesh.n_owned);
  for (unsigned face = 0; face < mesh.kind.n_faces(); ++face)
    for_each_chart(
        mesh, residuals.boundary.cells_with(mesh, Condition::neumann, face), face,
        [&](const unsigned cell, const Chart &chart)
        {
          Piece whole;
          LocalDatum(normal, chart, LocalDatum::Sort::density)
              .enclose_whole(whole, first_sampled_rule(mesh, cell, mesh.cells[cell].degree + 4));
          outflows[cell] = std::max(outflows[cell], whole.enclosure.magnitude());
          const double rounding = negligible_share * speed * chart.area;
          double least = whole.enclosure.lower;
          if (least < -rounding && !normal.is_sampled())
            least = LeastValue(normal, chart, LocalDatum::Sort::density, -rounding).bound;
          if (least < -rounding)
            losses.add_inflow(cell, face, -least);
        });
  return outflows;
}
} // namespace

ConvectionStability::ConvectionStability(const FluxResiduals &residuals, const Patches &patches,
                                         const double speed, const bool is_smooth)
{
  const Mesh &mesh = residuals.rules.mesh;
  const std::vector<Datum> &b = residuals.rules.problem.convection;
  const auto give_up = [&](const std::string &why)
  {
    stability = {{}, {}, "the value bounds the residual only, since " + why};
    is_solenoidal = false;
  };
  Losses losses(residuals);
  outflows = add_inflows(residuals, speed, losses);
  double share = losses.share();
  if (!(share < 1.))
  {
    give_up("the convection enters through a Neumann face, and the Robin coefficient is not above "
            "half of it");
    return;
  }

  if (!is_plainly_solenoidal(mesh, b))
  {
    const bool is_sampled = b[0].is_sampled();
    if (is_sampled ? !is_smooth || !agrees_at_vertices(mesh, patches, b, speed)
                   : !is_continuous_formula(mesh, b, speed))
    {
      give_up("the convection is not seen to be continuous, so its divergence is not known");
      return;
    }
    const Divergences divergences =
        (is_sampled ? sample_divergence : enclose_divergence)(mesh, b, speed);
    is_solenoidal = mesh.sum(divergences.greatest) == 0. && !mesh.ranks.any(divergences.has_sinks);
    for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
      losses.add_source(cell, divergences.greatest[cell]);
    share = losses.share();
  }
  if (share < 1.)
    stability.monotonicity = 1. - share;
  else
    give_up("the reaction is not above half the divergence of the convection");
}
} // namespace hypercircle::internal
