#include "time/mass_solver.h"

#include "extraction/fields/field_reader.h"
#include "extraction/mesh/mesh_reader.h"
#include "reconstruction/conforming/weak_residual.h"

#include <hypercircle/adapt/conforming_constraints.h>

#include <deal.II/lac/diagonal_matrix.h>
#include <deal.II/lac/solver_cg.h>

#include <mutex>

namespace hypercircle::internal
{
namespace
{
/// Ones at the nodes of Dirichlet faces, for one owned cell after the other.
std::vector<bool> dirichlet_nodes(const Mesh &mesh, const Boundary &boundary, const FEField &field)
{
  const auto face_nodes =
      mesh.by_degree([&](const unsigned k) { return field.spaces[k].face_nodes(); });
  std::vector<bool> is_held;
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
  {
    const std::size_t first = is_held.size();
    is_held.resize(first + field.space(cell).size());
    for (const Link &link : mesh.links_of(cell))
      if (boundary.is_dirichlet(link))
        for (const unsigned node : face_nodes[field.degrees[cell]][link.face])
          is_held[first + node] = true;
  }
  return is_held;
}
} // namespace

template <int dim>
MassSolver::MassSolver(const Elements<dim> &elements, const HeatMesh &setting, const HeatData &data,
                       const FEField &field)
    : mesh(setting.mesh.shape.has_moved_cells ? std::make_shared<Mesh>(extract_mesh(elements))
                                              : setting.records),
      work(mesh->make_data(mesh->n_owned, field.degrees,
                           [&](const unsigned k) { return field.spaces[k].size(); }))
{
  const dealii::DoFHandler<dim> &dofs = elements.solution.dof_handler;
  dealii::AffineConstraints<double> constraints;
  const dealii::IndexSet relevant = make_conforming_constraints(dofs, constraints);
  constraints.close();
  if (mesh->ranks.size() > 1)
    inverse_diagonal.reinit(dofs.locally_owned_dofs(), relevant, mesh->ranks.get());
  else
    inverse_diagonal.reinit(dofs.n_dofs());

  const auto indices = node_indices(elements, *mesh, field);
  const auto for_each_part = [&](const dealii::types::global_dof_index index, const auto &take)
  {
    const dealii::Utilities::MPI::Partitioner &numbers = *inverse_diagonal.get_partitioner();
    if (const auto *line = constraints.get_constraint_entries(index))
      for (const auto &[other, weight] : *line)
        take(numbers.global_to_local(other), weight);
    else
      take(numbers.global_to_local(index), 1.);
  };
  Vector held(inverse_diagonal);
  const std::vector<bool> is_held = dirichlet_nodes(*mesh, data.problem.boundary, field);
  for (std::size_t i = 0; i < indices.size(); ++i)
    if (is_held[i])
      for_each_part(indices[i], [&](const unsigned j, const double weight)
                    { held.local_element(j) += std::abs(weight); });
  held.compress(dealii::VectorOperation::add);
  held.update_ghost_values();
  for (const dealii::types::global_dof_index index : indices)
  {
    for_each_part(index,
                  [&](const unsigned j, const double weight)
                  {
                    if (held.local_element(j) < 1e-9)
                      entries.emplace_back(j, weight);
                  });
    starts.push_back(entries.size());
  }
  store_weights(data, field);
}

void MassSolver::store_weights(const HeatData &data, const FEField &field)
{
  Problem mass = data.homogeneous().problem;
  mass.reaction = data.capacity;
  CellRules rules(*mesh, field, mass, 2, {}, RuleDemands::without_load());
  std::mutex mutex;
  rules.visit(
      [&](const CellRule &rule, const Indices &cells)
      {
        CellValues values = rule.values(*mesh, mass);
        const auto table =
            std::make_shared<const TensorProduct>(field.space(cells[0]).values(values.rule));
        const Matrix dense = table->dense();
        LaneVector diagonal(dense.columns());
        for (const Batch &batch : batches(cells))
        {
          values.reinit(batch);
          Weights own{batch, table, values.reaction()};
          std::fill(diagonal.begin(), diagonal.end(), Lanes(0.));
          for (unsigned q = 0; q < values.size(); ++q)
          {
            own.at_points[q] *= values.rule.weights[q];
            for (unsigned i = 0; i < diagonal.size(); ++i)
              diagonal[i] += dense(q, i) * dense(q, i) * own.at_points[q];
          }
          work.scatter(batch, diagonal.data());
          const std::lock_guard<std::mutex> lock(mutex);
          weights.push_back(std::move(own));
        }
      });

  const double *diagonal = mesh->n_owned > 0 ? work[0] : nullptr;
  for (std::size_t i = 0; i + 1 < starts.size(); ++i)
    for (std::size_t j = starts[i]; j < starts[i + 1]; ++j)
      inverse_diagonal.local_element(entries[j].first) +=
          entries[j].second * entries[j].second * diagonal[i];
  inverse_diagonal.compress(dealii::VectorOperation::add);
  for (double &entry : inverse_diagonal)
    entry = entry > 0. ? 1. / entry : 0.;
}

void MassSolver::spread(const Vector &unknowns, CellData &values) const
{
  unknowns.update_ghost_values();
  for (std::size_t i = 0; i + 1 < starts.size(); ++i)
  {
    double &value = values[0][i] = 0.;
    for (std::size_t j = starts[i]; j < starts[i + 1]; ++j)
      value += entries[j].second * unknowns.local_element(entries[j].first);
  }
  unknowns.zero_out_ghost_values();
}

void MassSolver::collect(const CellData &values, Vector &unknowns) const
{
  unknowns = 0.;
  for (std::size_t i = 0; i + 1 < starts.size(); ++i)
    for (std::size_t j = starts[i]; j < starts[i + 1]; ++j)
      unknowns.local_element(entries[j].first) += entries[j].second * values[0][i];
  unknowns.compress(dealii::VectorOperation::add);
}

void MassSolver::vmult(Vector &out, const Vector &in) const
{
  spread(in, work);
  LaneVector nodes;
  LaneVector values;
  for (const Weights &own : weights)
  {
    nodes.resize(own.to_values->columns());
    values.resize(own.at_points.size());
    work.gather(own.batch, nodes.data());
    own.to_values->apply(nodes.data(), values.data());
    std::transform(values.begin(), values.end(), own.at_points.begin(), values.begin(),
                   std::multiplies<>());
    own.to_values->apply_transpose(values.data(), nodes.data());
    work.scatter(own.batch, nodes.data());
  }
  collect(work, out);
}

FEField MassSolver::rate(const HeatData &data, const double time, const FEField &solution,
                         FEField guess) const
{
  const Problem problem = data.at(*mesh, time, guess);
  const NeumannData neumann(*mesh, problem, solution, mesh->degree);
  CellRules rules(*mesh, solution, problem, 2);
  integrate_residuals(rules, neumann, solution.spaces, work);
  Vector load(inverse_diagonal);
  collect(work, load);
  // The solver sees a load whose squares fit a double.
  const double unit = load.linfty_norm();
  if (unit < std::numeric_limits<double>::min())
    return guess;
  load /= unit;

  // Any rate gives a true bound, so the steps are limited.
  Vector change(load);
  change = 0.;
  dealii::IterationNumberControl control(100, 1e-5 * load.l2_norm(), false, false);
  dealii::SolverCG<Vector>(control).solve(*this, change, load,
                                          dealii::DiagonalMatrix<Vector>(inverse_diagonal));
  spread(change, work);
  work.update(unit, 1., guess.values);
  guess.values = work;
  guess.largest_value = std::max(guess.largest_value, mesh->ranks.max(work.largest()));
  return guess;
}

template MassSolver::MassSolver(const Elements<2> &, const HeatMesh &, const HeatData &,
                                const FEField &);
template MassSolver::MassSolver(const Elements<3> &, const HeatMesh &, const HeatData &,
                                const FEField &);
} // namespace hypercircle::internal
