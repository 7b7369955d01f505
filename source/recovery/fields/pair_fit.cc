#include "recovery/fields/pair_fit.h"

#include "algebra/kernel.h"
#include "core/parallel/threads.h"

namespace hypercircle::internal
{
namespace
{
/// A face, seen from a side that is not the coarser one.
struct Pair
{
  unsigned cell;
  const Link *link;
};

/// Works on one face in each lane.
class PairFit
{
public:
  PairFit(const Samples &samples, const Pair &first, const unsigned degree)
      : mesh(samples.mesh), samples(samples), degree(degree),
        terms(exponents(mesh.dim(), degree)), sides{samples.make_batch(first.cell),
                                                    samples.make_batch(first.link->neighbor)},
        n(sides[0].n + sides[1].n), points(mesh.dim() * n), weights(n), design(terms.size() * n),
        weighted(n), gram(terms.size() * terms.size()), coefficients(terms.size()),
        legendre(std::size_t{3} * (degree + 1), 1.)
  {
  }

  void work(const std::vector<Pair> &pairs, const Batch &numbers, Contributions &result)
  {
    std::array<Batch, 2> cells = {numbers, numbers};
    std::array<Lanes, 3> shift{};
    Lanes share = 1.;
    for (unsigned l = 0; l < n_lanes; ++l)
    {
      const auto [cell, link] = pairs[numbers.cells[l]];
      cells[0].cells[l] = cell;
      cells[1].cells[l] = link->neighbor;
      for (unsigned d = 0; link->periodic && d < mesh.dim(); ++d)
        shift[d][l] = mesh.shift(cell, *link)[d];
      if (link->across == Across::coarser)
        share[l] /= mesh.kind.face().n_children();
    }
    for (const unsigned s : {0, 1})
      samples.data.gather(cells[s], sides[s].values.data());
    for (unsigned q = 0; q < sides[1].n; ++q)
    {
      sides[1].volumes()[q] *= share;
      for (unsigned d = 0; d < mesh.dim(); ++d)
        sides[1].positions()[d * sides[1].n + q] += shift[d];
    }
    place_points(cells[0]);
    factorize();
    for (unsigned c = 0; c < samples.layout.n_components; ++c)
      subtract_fit(sides[0].field() + c * sides[0].n, sides[1].field() + c * sides[1].n);
    for (const unsigned s : {0, 1})
    {
      const Lanes distance = sides[s].norm_squared(sides[s].field());
      result.add(cells[s], 0, 1, &distance);
    }
  }

private:
  /// Takes the points to the frame of the cell, and the box round them to the unit cube.
  void place_points(const Batch &cells)
  {
    const unsigned dim = mesh.dim();
    SmallMatrix<Lanes> axes{};
    for (unsigned l = 0; l < n_lanes; ++l)
      for (unsigned j = 0; j < dim; ++j)
      {
        const Coordinates edge =
            mesh.corner(cells.cells[l], mesh.kind.is_simplex ? j + 1 : 1U << j) -
            mesh.corner(cells.cells[l], 0);
        for (unsigned i = 0; i < dim; ++i)
          axes[i][j][l] = edge[i];
      }
    SmallMatrix<Lanes> inverse{};
    const Lanes determinant = invert(dim, axes, inverse);
    for (unsigned l = 0; l < n_lanes; ++l)
      for (unsigned i = 0; !(determinant[l] > 0.) && i < dim * dim; ++i) // A flat corner.
        inverse[i / dim][i % dim][l] = i / dim == i % dim ? 1. : 0.;

    for (unsigned d = 0; d < dim; ++d)
    {
      Lanes *x = &points[d * n];
      Lanes low = 0.;
      Lanes high = 0.;
      for (SampleBatch &side : sides)
        for (unsigned q = 0; q < side.n; ++q, ++x)
        {
          *x = 0.;
          for (unsigned j = 0; j < dim; ++j)
            *x += inverse[d][j] *
                  (side.positions()[j * side.n + q] - sides[0].positions()[j * sides[0].n]);
          low = min(low, *x);
          high = max(high, *x);
        }
      const Lanes scale = 1. / (high - low);
      for (std::size_t q = d * n; q < (d + 1) * n; ++q)
        points[q] = (points[q] - low) * scale;
    }
  }

  /// The normal equations in Legendre's basis.
  void factorize()
  {
    const std::size_t m = degree + 1;
    for (unsigned q = 0; q < n; ++q)
    {
      weights[q] =
          q < sides[0].n ? sides[0].scalar_weight(q) : sides[1].scalar_weight(q - sides[0].n);
      for (unsigned d = 0; d < mesh.dim(); ++d)
        legendre_values(degree, points[d * n + q], &legendre[d * m]);
      for (unsigned j = 0; j < terms.size(); ++j)
        design[j * n + q] =
            legendre[terms[j][0]] * legendre[m + terms[j][1]] * legendre[2 * m + terms[j][2]];
    }
    for (unsigned i = 0; i < terms.size(); ++i)
    {
      for (unsigned q = 0; q < n; ++q)
        weighted[q] = weights[q] * design[i * n + q];
      for (unsigned j = 0; j <= i; ++j)
        gram[i * terms.size() + j] = dot(weighted.data(), &design[j * n], n);
    }
    factorize_lanes(terms.size(), gram.data());
  }

  void subtract_fit(Lanes *first, Lanes *second)
  {
    const Lanes offset = *first;
    const auto value = [&](const unsigned q) -> Lanes &
    { return q < sides[0].n ? first[q] : second[q - sides[0].n]; };
    for (unsigned q = 0; q < n; ++q)
      weighted[q] = weights[q] * (value(q) -= offset);
    for (unsigned j = 0; j < terms.size(); ++j)
      coefficients[j] = dot(weighted.data(), &design[j * n], n);
    solve_lanes(terms.size(), gram.data(), coefficients.data());
    for (unsigned q = 0; q < n; ++q)
    {
      Lanes fit = 0.;
      for (unsigned j = 0; j < terms.size(); ++j)
        fit += coefficients[j] * design[j * n + q];
      value(q) -= fit;
    }
  }

  const Mesh &mesh;
  const Samples &samples;
  const unsigned degree;
  const std::vector<MultiIndex> terms;
  std::array<SampleBatch, 2> sides;
  const std::size_t n; ///< The points of both sides.
  LaneVector points, weights, design, weighted, gram, coefficients, legendre;
};
} // namespace

Degrees degrees_with_neighbors(const Mesh &mesh)
{
  Degrees result = mesh.cell_degrees();
  if (mesh.degrees.size() == 1)
    return result;
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    for (const Link &link : mesh.links_of(cell))
      if (!link.at_boundary())
        result[cell] = std::max(result[cell], mesh.cells[link.neighbor].degree);
  mesh.import(result);
  return result;
}

CellData fit_pairs(const Samples &samples)
{
  const Mesh &mesh = samples.mesh;
  CellData sums(mesh.n_cells(), 1);
  const auto work = [&](const std::size_t begin, const std::size_t end) -> Commit
  {
    std::map<std::array<std::uint8_t, 3>, std::vector<Pair>> groups;
    for (unsigned cell = begin; cell < end; ++cell)
      for (const Link &link : mesh.links_of(cell))
        if (mesh.is_listed_by(cell, link) && !joins_materials(mesh, cell, link))
          groups[{std::max(mesh.cells[cell].degree, mesh.cells[link.neighbor].degree),
                  samples.degrees[cell], samples.degrees[link.neighbor]}]
              .push_back({cell, &link});
    Contributions shares;
    for (const auto &group : groups)
    {
      PairFit fit(samples, group.second[0], group.first[0]);
      for (const Batch &numbers : batches(index_range(0, group.second.size())))
        fit.work(group.second, numbers, shares);
    }
    return [&sums, shares = std::move(shares)] { shares.commit(sums); };
  };
  mesh.ranks.collectively([&] { for_each_chunk(mesh.n_owned, 512, work); });
  mesh.export_add(sums);
  return sums;
}
} // namespace hypercircle::internal
