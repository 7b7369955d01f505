#include "recovery/fields/coarse_fit.h"

#include "algebra/conjugate_gradients.h"
#include "core/parallel/threads.h"
#include "integration/points/cell_values.h"

#include <deque>

namespace hypercircle::internal
{
namespace
{
/// The weighted squares of the jumps of coarse functions, less their mean on each fine face.
class JumpPenalty
{
public:
  JumpPenalty(const Mesh &mesh, const CoarseCells &coarse, const Samples &samples,
              const Space &space, const Boundary *boundary)
      : mesh(mesh), coarse(coarse), boundary(boundary),
        nodal(Space::nodal(mesh.kind, space.degree)), face_nodes(nodal.face_nodes()),
        restrictions(mesh.face_restrictions(nodal)), stiffness(mesh.n_owned, 1)
  {
    for (const Part &part : coarse.parts)
      to_nodes.push_back(space.values(nodal.nodes().within(part))
                             .dense()
                             .select_columns(index_range(1, space.size() - 1)));
    for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    {
      for (unsigned q = 0; q < samples.rule(cell).size(); ++q)
        *stiffness[cell] += samples(cell, q).scalar_weight(mesh.dim());
      *stiffness[cell] /= std::pow(mesh.diameter(cell), 2);
    }
    mesh.import(stiffness);
  }

  /// Returns the penalty, and sets half its derivative. Collective.
  double operator()(const CellData &coefficients, CellData &derivative) const
  {
    CellData values(mesh.n_owned, nodal.size());
    for_each_entry(
        [&](const unsigned k, const unsigned cell, const Matrix &matrix, const unsigned i)
        {
          values[cell][i] = std::inner_product(&matrix(i, 0), &matrix(i, 0) + matrix.columns(),
                                               coefficients[k], 0.);
        });
    mesh.import(values);

    CellData forces(mesh.n_cells(), nodal.size());
    std::vector<double> jump(face_nodes[0].size());
    double penalty = 0.;
    for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
      for (const Link &link : mesh.links_of(cell))
        if (mesh.is_listed_by(cell, link) || (boundary != nullptr && boundary->is_dirichlet(link)))
          penalty += add_face(cell, link, values, jump, forces);
    mesh.export_add(forces);

    derivative = CellData(coarse.size(), coefficients.width());
    for_each_entry(
        [&](const unsigned k, const unsigned cell, const Matrix &matrix, const unsigned i)
        {
          for (unsigned j = 0; j < matrix.columns(); ++j)
            derivative[k][j] += forces[cell][i] * matrix(i, j);
        });
    coarse.sum(derivative);
    return mesh.ranks.sum(penalty);
  }

private:
  template <typename Visit>
  void for_each_entry(const Visit &visit) const
  {
    for (unsigned k = 0; k < coarse.size(); ++k)
      for (const unsigned cell : coarse.members[k])
        for (unsigned i = 0; i < nodal.size(); ++i)
          visit(k, cell, to_nodes[coarse.part[cell]], i);
  }

  double add_face(const unsigned cell, const Link &link, const CellData &values,
                  std::vector<double> &jump, CellData &forces) const
  {
    const Indices &own = face_nodes[link.face];
    const Indices &other = face_nodes[link.neighbor_face];
    const Matrix &restriction = restrictions[link.embedding.code];
    const unsigned n_other = link.at_boundary() ? 0 : other.size();
    double mean = 0.;
    for (unsigned i = 0; i < own.size(); ++i)
    {
      jump[i] = values[cell][own[i]];
      for (unsigned j = 0; j < n_other; ++j)
        jump[i] -= restriction(i, j) * values[link.neighbor][other[j]];
      mean += jump[i] / static_cast<double>(own.size());
    }

    const double weight =
        std::min(*stiffness[cell], *stiffness[link.at_boundary() ? cell : link.neighbor]);
    double penalty = 0.;
    for (unsigned i = 0; i < own.size(); ++i)
    {
      const double force = weight * (jump[i] - mean);
      penalty += force * (jump[i] - mean);
      forces[cell][own[i]] += force;
      for (unsigned j = 0; j < n_other; ++j)
        forces[link.neighbor][other[j]] -= restriction(i, j) * force;
    }
    return penalty;
  }

  const Mesh &mesh;
  const CoarseCells &coarse;
  const Boundary *boundary;
  const Space nodal;
  const std::vector<Indices> face_nodes;
  const std::vector<Matrix> restrictions;
  std::vector<Matrix> to_nodes; ///< For each part.
  CellData stiffness;
};

/// The product of two sets of coarse data. Each rank counts its share of the descendants.
double product(const Mesh &mesh, const CoarseCells &coarse, const CellData &a, const CellData &b)
{
  double sum = 0.;
  for (unsigned k = 0; k < coarse.size(); ++k)
    sum += std::inner_product(a[k], a[k] + a.width(), b[k], 0.) *
           static_cast<double>(coarse.members[k].size()) / coarse.n_descendants;
  return mesh.ranks.sum(sum);
}
} // namespace

CoarseFit::CoarseFit(const Input &input, const CoarseCells &coarse, const bool by_gradients)
    : mesh(input.mesh), coarse(coarse),
      samples(Samples::of_gradient(input, mesh.cell_degrees(), false,
                                   by_gradients && !mesh.kind.is_simplex ? 1 : 0)),
      by_gradients(by_gradients),
      space(Space::modal(mesh.kind, mesh.degree + (by_gradients ? 1 : 0))),
      n(by_gradients ? space.size() - 1 : mesh.dim() * space.size()), inverses(coarse.size(), n * n)
{
  const unsigned dim = mesh.dim();
  CellData loads(coarse.size(), n);
  for_each_cell(
      [&](const unsigned k, const unsigned cell, const Matrix &fields)
      {
        Matrix weighted(fields.rows(), n);
        for (unsigned q = 0; q < samples.rule(cell).size(); ++q)
        {
          const Sample sample = samples(cell, q);
          for (unsigned i = 0; i < dim; ++i)
          {
            for (unsigned d = 0; d < dim; ++d)
              if (sample.coefficient[i][d] != 0.)
                weighted.add(fields.block(q * dim + d, 0, 1, n),
                             sample.weight * sample.coefficient[i][d], q * dim + i);
            for (unsigned j = 0; j < n; ++j)
              loads[k][j] += weighted(q * dim + i, j) * sample.gradient[i];
          }
        }
        const Matrix mass = fields.transpose() * weighted;
        std::transform(mass.data(), mass.data() + inverses.width(), inverses[k], inverses[k],
                       std::plus<>());
      });
  coarse.sum(inverses);
  coarse.sum(loads);

  Matrix mass(n, n);
  for (unsigned k = 0; k < coarse.size(); ++k)
  {
    std::copy_n(inverses[k], inverses.width(), mass.data());
    std::copy_n(solve_positive(mass, Matrix::identity(n)).data(), inverses.width(), inverses[k]);
  }
  coefficients = solve(loads);
  solution_size = product(mesh, coarse, coefficients, loads);
}

void CoarseFit::for_each_cell(
    const std::function<void(unsigned, unsigned, const Matrix &)> &visit) const
{
  // For each part, the values of the basis or its derivatives in the fine cell's coordinates.
  const unsigned dim = mesh.dim();
  const Rule &fine_rule = samples.rules[mesh.degree];
  const unsigned n_points = fine_rule.size();
  std::vector<std::vector<Matrix>> tables;
  for (const Part &part : coarse.parts)
  {
    const Rule rule = fine_rule.within(part);
    std::vector<Matrix> &table =
        tables.emplace_back(by_gradients ? dim : 1, Matrix(n_points, space.size()));
    for (unsigned d = 0; by_gradients && d < dim * dim; ++d)
      table[d / dim].add(space.values(rule, d % dim).dense(), part.axes[d / dim][d % dim]);
    if (!by_gradients)
      table[0] = space.values(rule).dense();
  }

  const auto work = [&](const std::size_t begin, const std::size_t end)
  {
    MappedPoints points(mesh, fine_rule);
    for (unsigned k = begin; k < end; ++k)
      for (const Batch &batch : batches(coarse.members[k]))
      {
        if (by_gradients)
          points.reinit(batch);
        for (unsigned l = 0; l < batch.size; ++l)
        {
          const std::vector<Matrix> &table = tables[coarse.part[batch.cells[l]]];
          Matrix fields(n_points * dim, n);
          for (unsigned row = 0; row < fields.rows(); ++row)
            if (const unsigned q = row / dim; by_gradients)
              for (unsigned d = 0; d < dim; ++d)
                fields.add(table[d].block(q, 1, 1, n), points.inverse_jacobian(q)[d][row % dim][l],
                           row);
            else
              fields.add(table[0].block(q, 0, 1, space.size()), 1., row, row % dim * space.size());
          visit(k, batch.cells[l], fields);
        }
      }
    return Commit();
  };
  mesh.ranks.collectively([&] { for_each_chunk(coarse.size(), 64, work); });
}

CellData CoarseFit::solve(const CellData &functionals) const
{
  CellData result(coarse.size(), n);
  for (unsigned k = 0; k < coarse.size(); ++k)
    for (std::size_t i = 0; i < n; ++i)
      result[k][i] =
          std::inner_product(functionals[k], functionals[k] + n, inverses[k] + i * n, 0.);
  return result;
}

void CoarseFit::join(const Boundary *boundary)
{
  const JumpPenalty penalty(mesh, coarse, samples, space, boundary);
  const CellData distances = distances_squared();
  CellData ones(coarse.size(), 1);
  for (unsigned k = 0; k < coarse.size(); ++k)
    *ones[k] = 1.;
  const double distance_squared = product(mesh, coarse, distances, ones);

  // Only the effect of the multipliers on the coarse cells is kept. Each step adds to the distance.
  CellData derivative, change;
  CellData force(coarse.size(), n);
  std::deque<double> gains(10, distance_squared);
  double jumps = 0.;
  const auto precondition = [&](unsigned /*step*/, double /*energy*/)
  {
    if (!(std::accumulate(gains.begin(), gains.end(), 0.) > 1e-9 * distance_squared))
      return 0.;
    jumps = penalty(coefficients, derivative);
    return jumps > 1e-22 * solution_size ? jumps : 0.; // Nearer to rounding, steps go astray.
  };
  const auto apply = [&](const double beta)
  {
    force.update(beta, 1., derivative);
    change = solve(force);
    return product(mesh, coarse, force, change);
  };
  const auto advance = [&](const double alpha)
  {
    coefficients.update(1., -alpha, change);
    gains.pop_front();
    gains.push_back(alpha * jumps);
  };
  conjugate_gradients<double>(100000, precondition, apply, advance);
}

CellData CoarseFit::distances_squared() const
{
  CellData result(coarse.size(), 1);
  for_each_cell(
      [&](const unsigned k, const unsigned cell, const Matrix &fields)
      {
        for (unsigned q = 0; q < samples.rule(cell).size(); ++q)
        {
          Coordinates field{};
          for (unsigned d = 0; d < mesh.dim(); ++d)
            field[d] = std::inner_product(coefficients[k], coefficients[k] + n,
                                          &fields(q * mesh.dim() + d, 0), 0.);
          *result[k] += samples(cell, q).distance_squared(field);
        }
      });
  coarse.sum(result);
  return result;
}
} // namespace hypercircle::internal
