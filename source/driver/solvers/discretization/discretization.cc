#include "driver/solvers/discretization/discretization.h"

#include "driver/solvers/discretization/crouzeix_raviart.h"
#include <hypercircle/adapt/conforming_mapping.h>

#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/mapping_fe.h>
#include <deal.II/fe/mapping_q.h>

namespace hypercircle::models
{
using namespace dealii;

template <int dim>
hp::FECollection<dim> make_elements(const Triangulation<dim> &triangulation,
                                    const Discretization &discretization)
{
  hp::FECollection<dim> elements;
  if (discretization.family == Family::discontinuous)
  {
    if (triangulation.all_reference_cells_are_hyper_cube())
      elements.push_back(FE_DGQ<dim>(discretization.degree));
    else
      elements.push_back(FE_SimplexDGP<dim>(discretization.degree));
  }
  else if (triangulation.all_reference_cells_are_hyper_cube())
    for (unsigned p = discretization.degree;
         p <= std::max(discretization.degree, discretization.max_degree); ++p)
      elements.push_back(FE_Q<dim>(p));
  else if (discretization.family == Family::lagrange)
    elements.push_back(FE_SimplexP<dim>(discretization.degree));
  else if constexpr (dim == 2)
    elements.push_back(CrouzeixRaviart());
  return elements;
}

template <int dim>
hp::FECollection<dim> as_vectors(const hp::FECollection<dim> &scalars, const unsigned n_components)
{
  hp::FECollection<dim> elements;
  for (const FiniteElement<dim> &fe : scalars)
    elements.push_back(FESystem<dim>(fe, n_components));
  return elements;
}

template <int dim>
std::unique_ptr<Mapping<dim>> make_mapping(const Triangulation<dim> &triangulation,
                                           const unsigned degree)
{
  const std::vector<types::manifold_id> manifolds = triangulation.get_manifold_ids();
  if (std::any_of(manifolds.begin(), manifolds.end(),
                  [](const auto id) { return id != numbers::flat_manifold_id; }))
    return conforming_mapping(triangulation, degree);
  if (triangulation.all_reference_cells_are_hyper_cube())
    return std::make_unique<MappingQ<dim>>(1);
  return std::make_unique<MappingFE<dim>>(FE_SimplexP<dim>(1));
}

template hp::FECollection<2> make_elements(const Triangulation<2> &, const Discretization &);
template hp::FECollection<3> make_elements(const Triangulation<3> &, const Discretization &);
template hp::FECollection<2> as_vectors(const hp::FECollection<2> &, unsigned);
template hp::FECollection<3> as_vectors(const hp::FECollection<3> &, unsigned);
template std::unique_ptr<Mapping<2>> make_mapping(const Triangulation<2> &, unsigned);
template std::unique_ptr<Mapping<3>> make_mapping(const Triangulation<3> &, unsigned);
} // namespace hypercircle::models
