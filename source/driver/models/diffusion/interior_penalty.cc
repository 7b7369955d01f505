#include "driver/models/diffusion/interior_penalty.h"

#include "equations/diffusion/input.h"
#include "extraction/fields/dof_values.h"
#include "integration/points/face_points.h"

namespace hypercircle::models
{
using namespace internal;

template <int dim>
class InteriorPenaltyFaces<dim>::Assembler
{
public:
  explicit Assembler(const InteriorPenaltyFaces &faces)
      : fe(faces.fe), mesh(faces.mesh), problem(faces.problem), dofs(faces.dofs),
        n(fe.n_dofs_per_cell()), face(mesh, fe.degree + 2)
  {
  }

  void add(const unsigned active_cell_index, CellSystem &system)
  {
    const Indices &owned = mesh.active_cell_indices;
    const unsigned cell =
        std::lower_bound(owned.begin(), owned.end(), active_cell_index) - owned.begin();
    for (const Link &link : mesh.links_of(cell))
      if (!problem.boundary.is_neumann(link))
      {
        face.reinit(cell, link);
        if (!link.at_boundary())
          system.couplings.emplace_back(std::vector<dealii::types::global_dof_index>(
                                            dofs[link.neighbor], dofs[link.neighbor] + n),
                                        dealii::FullMatrix<double>(n));
        for (unsigned q = 0; q < face.size(); ++q)
          add_point(link, q, system);
      }
  }

private:
  /// The shape functions of one side at a point.
  struct Side
  {
    std::vector<double> values, fluxes; ///< The second are a grad v . n.
    double stiffness = 0.;              ///< n . a n, over the height of the cell.
  };

  Side side(MappedPoints &points, const unsigned number, const unsigned q,
            const Coordinates &normal)
  {
    auto &shapes = tables[{&points, q}];
    for (unsigned i = shapes.size(); i < n; ++i)
    {
      const dealii::Point<dim> x = to_point<dim>(points.rule.point(q));
      shapes.emplace_back(fe.shape_value(i, x), to_coordinates(fe.shape_grad(i, x)));
    }
    const Coordinates conormal = face.coefficient(problem.coefficient, points, q) * normal;
    Coordinates pulled_back{};
    for (unsigned i = 0; i < dim; ++i)
      for (unsigned d = 0; d < dim; ++d)
        pulled_back[i] += points.inverse_jacobian(q)[i][d][0] * conormal[d];
    Side result;
    result.values.reserve(n);
    result.fluxes.reserve(n);
    for (const auto &[value, gradient] : shapes)
    {
      result.values.push_back(value);
      result.fluxes.push_back(dot(gradient, pulled_back));
    }
    result.stiffness = std::abs(dot(pulled_back, mesh.kind.normal(number)));
    return result;
  }

  void add_point(const Link &link, const unsigned q, CellSystem &system)
  {
    double weight = 0.;
    const PlainLocation at = face.location(q, weight);
    const Side own = side(*face.own, link.face, q, at.normal);
    const Side other =
        link.at_boundary() ? Side() : side(*face.other, link.neighbor_face, q, at.normal);
    double normal_speed = 0.;
    for (unsigned d = 0; d < problem.convection.size(); ++d)
      normal_speed += evaluate(problem.convection[d], at) * at.normal[d];
    const double penalty = 2. * power(fe.degree + 1, 2) * std::max(own.stiffness, other.stiffness) +
                           std::max(0., -normal_speed);
    const double share = link.at_boundary() ? 1. : 0.5;
    const double value = link.at_boundary() ? evaluate(problem.dirichlet_value, at) : 0.;
    for (unsigned i = 0; i < n; ++i)
    {
      const double of_jump =
          weight * (penalty * own.values[i] - problem.symmetry * share * own.fluxes[i]);
      const double of_flux = -weight * share * own.values[i];
      system.load(i) += of_jump * value;
      system.row_sums(i) += link.at_boundary() ? of_jump : 0.;
      for (unsigned j = 0; j < n; ++j)
        system.matrix(i, j) += of_jump * own.values[j] + of_flux * own.fluxes[j];
      for (unsigned j = 0; j < other.values.size(); ++j)
        system.couplings.back().second(i, j) +=
            of_flux * other.fluxes[j] - of_jump * other.values[j];
    }
  }

  const dealii::FiniteElement<dim> &fe;
  const Mesh &mesh;
  const Problem &problem;
  const CellData &dofs;
  const unsigned n;
  FacePoints face;
  std::map<std::pair<const MappedPoints *, unsigned>, std::vector<std::pair<double, Coordinates>>>
      tables;
};

template <int dim>
InteriorPenaltyFaces<dim>::InteriorPenaltyFaces(const Solution<dim> &solution,
                                                const Diffusion<dim> &given)
    : fe(solution.dof_handler.get_fe()), mesh(extract_mesh(Elements<dim>(solution))),
      problem(extract_problem(mesh, given)), dofs(mesh.n_owned, fe.n_dofs_per_cell())
{
  std::vector<dealii::types::global_dof_index> indices(fe.n_dofs_per_cell());
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
  {
    cell_of(solution.dof_handler, mesh, cell)->get_dof_indices(indices);
    std::copy(indices.begin(), indices.end(), dofs[cell]);
  }
  mesh.import(dofs);
}

template <int dim>
std::function<void(unsigned, CellSystem &)> InteriorPenaltyFaces<dim>::assembler() const
{
  return [own = std::make_shared<Assembler>(*this)](const unsigned cell, CellSystem &system)
  { own->add(cell, system); };
}

template <int dim>
void InteriorPenaltyFaces<dim>::add_couplings(dealii::DynamicSparsityPattern &pattern) const
{
  using Index = dealii::types::global_dof_index;
  for (unsigned cell = 0; cell < mesh.n_owned; ++cell)
    for (const Link &link : mesh.links_of(cell))
      if (!link.at_boundary())
      {
        const std::vector<Index> columns(dofs[link.neighbor], dofs[link.neighbor] + dofs.width());
        for (unsigned i = 0; i < dofs.width(); ++i)
          pattern.add_entries(static_cast<Index>(dofs[cell][i]), columns.begin(), columns.end());
      }
}

template class InteriorPenaltyFaces<2>;
template class InteriorPenaltyFaces<3>;
} // namespace hypercircle::models
