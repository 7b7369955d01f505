#include <hypercircle/recovery/face_patch.h>

#include "core/threads.h"
#include "patch/extraction.h"
#include "patch/face_fluxes.h"
#include "patch/neumann_data.h"
#include "recovery/samples.h"
#include <hypercircle/core/registry.h>

namespace hypercircle
{
namespace internal
{
namespace
{
/// Fits one polynomial field to the gradients on both sides of a face.
class PairFit
{
public:
  PairFit(const Mesh &mesh, const Samples &samples)
      : mesh(mesh), samples(samples), n(samples.rule.size()),
        terms(exponents(mesh.dim, mesh.degree)), points(std::size_t{2} * n),
        design(2 * n, terms.size()), weighted(terms.size(), 2 * n), targets(2 * n, mesh.dim),
        legendre(3, mesh.degree + 1)
  {
    legendre(2, 0) = 1.;
  }

  /// The squared distances on the cell, and on a neighbour that is not finer.
  std::array<double, 2> distances(const unsigned cell, const Link &link)
  {
    const Coordinates shift = mesh.shift(cell, link);
    for (unsigned q = 0; q < n; ++q)
    {
      points[q] = samples(cell, q);
      Sample &other = points[n + q] = samples(link.neighbor, q);
      other.x = other.x + shift;
      if (link.across == Across::coarser)
        other.weight /= mesh.kind.face().n_children();
    }
    tabulate(cell);
    const Matrix fit = design * solve_positive(weighted * design, weighted * targets);

    std::array<double, 2> result{};
    for (unsigned q = 0; q < 2 * n; ++q)
    {
      Coordinates field = points[0].gradient;
      for (unsigned d = 0; d < mesh.dim; ++d)
        field[d] += fit(q, d);
      result[q / n] += points[q].distance_squared(field);
    }
    return result;
  }

private:
  /// The basis is Legendre's on the box round the points, in the frame of the cell.
  void tabulate(const unsigned cell)
  {
    SmallMatrix<double> axes{};
    for (unsigned j = 0; j < mesh.dim; ++j)
      for (unsigned i = 0; i < mesh.dim; ++i)
        axes[i][j] =
            (mesh.corner(cell, mesh.kind.is_simplex ? j + 1 : 1U << j) - mesh.corner(cell, 0))[i];
    SmallMatrix<double> inverse{};
    if (!(invert(mesh.dim, axes, inverse) > 0.)) // A flat corner.
      inverse = Part().axes;

    const Coordinates origin = points[0].x;
    Coordinates low{};
    Coordinates high{};
    for (Sample &point : points)
    {
      point.x = inverse * (point.x - origin);
      for (unsigned d = 0; d < mesh.dim; ++d)
      {
        low[d] = std::min(low[d], point.x[d]);
        high[d] = std::max(high[d], point.x[d]);
      }
    }
    for (unsigned q = 0; q < 2 * n; ++q)
    {
      for (unsigned d = 0; d < mesh.dim; ++d)
      {
        legendre_values(mesh.degree, (points[q].x[d] - low[d]) / (high[d] - low[d]),
                        &legendre(d, 0));
        targets(q, d) = points[q].gradient[d] - points[0].gradient[d];
      }
      for (unsigned j = 0; j < terms.size(); ++j)
      {
        design(q, j) =
            legendre(0, terms[j][0]) * legendre(1, terms[j][1]) * legendre(2, terms[j][2]);
        weighted(j, q) = design(q, j) * points[q].scalar_weight(mesh.dim);
      }
    }
  }

  const Mesh &mesh;
  const Samples &samples;
  const unsigned n;
  const std::vector<MultiIndex> terms;
  std::vector<Sample> points;
  Matrix design, weighted, targets, legendre;
};

bool joins_materials(const Mesh &mesh, const unsigned cell, const Link &link)
{
  return !link.at_boundary() && mesh.cells[cell].material != mesh.cells[link.neighbor].material;
}

CellData fit_pairs(const Mesh &mesh, const Samples &samples)
{
  CellData sums(mesh.n_cells(), 1);
  const auto work = [&](const std::size_t begin, const std::size_t end) -> Commit
  {
    PairFit fit(mesh, samples);
    std::vector<std::pair<unsigned, double>> shares;
    for (unsigned cell = begin; cell < end; ++cell)
      for (const Link &link : mesh.links_of(cell))
        if (mesh.is_listed_by(cell, link) && !joins_materials(mesh, cell, link))
        {
          const auto [own, other] = fit.distances(cell, link);
          shares.insert(shares.end(), {{cell, own}, {link.neighbor, other}});
        }
    return [&sums, shares = std::move(shares)]
    {
      for (const auto &[cell, share] : shares)
        *sums[cell] += share;
    };
  };
  mesh.ranks.collectively([&] { for_each_chunk(mesh.n_owned, 256, work); });
  mesh.export_add(sums);
  return sums;
}

/// Adds min |q|_K^2 + h_E |r - q . n|_E^2, over a, for the faces at which the normal flux is off by
/// r.
void add_flux_conditions(const Mesh &mesh, const Problem &problem, const Samples &samples,
                         CellData &sums)
{
  const Space space = Space::modal(mesh.kind, mesh.degree);
  std::vector<Matrix> grams;
  for (unsigned face = 0; face < mesh.kind.n_faces(); ++face)
  {
    const Matrix traces = space.face_moments(face, mesh.degree).dense();
    grams.push_back(traces * traces.transpose());
  }
  Ladder ladder(mesh, mesh.degree + 2, !problem.constant_coefficient);
  FaceFluxes fluxes(mesh, problem, ladder, nullptr);
  const unsigned m = fluxes.space.face_size();

  // The modes are per reference area of a face of the cell `fine`.
  const auto add =
      [&](const unsigned cell, const unsigned fine, const unsigned face, const Matrix &modes)
  {
    double size = 0.; // a |K|.
    for (unsigned q = 0; q < samples.rule.size(); ++q)
      size += samples(fine, q).weight * *fluxes.coefficients[cell];
    const double area = mesh.face_area(fine, face);
    Matrix form(m, m);
    form.add(grams[face], 1. / size);
    form.add(Matrix::identity(m),
             1. / (mesh.face_diameter(fine, face) * area * *fluxes.coefficients[cell]));
    *sums[cell] += (modes.transpose() * solve_positive(form, modes))(0, 0) /
                   std::pow(area * *fluxes.coefficients[cell], 2);
  };

  Matrix modes(m, 1);
  fluxes.for_each_jump(
      [&](const FaceFluxes::Jump &jump)
      {
        if (!joins_materials(mesh, jump.cell, jump.link))
          return;
        // The side with the greater coefficient gives way, since that costs less energy.
        const double a = *fluxes.coefficients[jump.cell];
        for (unsigned i = 0; i < m; ++i)
          modes(i, 0) = jump.modes[i] * a / (a + *fluxes.coefficients[jump.link.neighbor]);
        add(jump.cell, jump.fine_cell, jump.fine_face, modes);
      });

  const NeumannData neumann(mesh, problem, mesh.degree);
  for (unsigned face = 0; face < mesh.kind.n_faces(); ++face)
    for (const unsigned cell : mesh.cells_with(Across::neumann, face))
    {
      for (unsigned i = 0; i < m; ++i)
        modes(i, 0) = neumann.modes(cell, face)[i] - fluxes.traces[cell][face * m + i];
      add(cell, cell, face, modes);
    }
}
} // namespace
} // namespace internal

template <int dim>
Estimate<dim> FacePatch<dim>::estimate(const Solution<dim> &solution,
                                       const Diffusion<dim> &problem) const
{
  using namespace internal;
  const Mesh mesh = extract_mesh(solution, problem);
  const Problem data = extract_problem(problem);
  Samples samples(mesh, data, mesh.degree);
  samples.import();
  CellData sums = fit_pairs(mesh, samples);

  bool has_conditions = !problem.neumann_ids.empty();
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    for (const Link &link : mesh.links_of(cell))
      has_conditions = has_conditions || joins_materials(mesh, cell, link);
  if (mesh.ranks.any(has_conditions))
    add_flux_conditions(mesh, data, samples, sums);

  std::vector<double> squares(mesh.n_owned);
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    squares[cell] = *sums[cell] / mesh.kind.n_faces();
  return make_estimate<dim>(mesh, squares);
}

HYPERCIRCLE_REGISTER_ESTIMATOR(
    FacePatch, "face-patch", "The distance of the gradient from one polynomial across each face.");
} // namespace hypercircle
