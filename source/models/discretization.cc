#include "models/discretization.h"

#include "models/crouzeix_raviart.h"
#include <hypercircle/adapt/conforming_mapping.h>

#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/mapping_fe.h>
#include <deal.II/fe/mapping_q.h>

namespace hypercircle::models
{
using namespace dealii;

template <int dim>
std::unique_ptr<FiniteElement<dim>> make_element(const Triangulation<dim> &triangulation,
                                                 const Discretization &discretization)
{
  if (triangulation.all_reference_cells_are_hyper_cube())
    return std::make_unique<FE_Q<dim>>(discretization.degree);
  if constexpr (dim == 2)
    if (discretization.family != Family::lagrange)
      return std::make_unique<CrouzeixRaviart>();
  return std::make_unique<FE_SimplexP<dim>>(discretization.degree);
}

template <int dim>
std::unique_ptr<Mapping<dim>> make_mapping(const Triangulation<dim> &triangulation,
                                           const unsigned degree)
{
  if (!triangulation.all_reference_cells_are_hyper_cube())
    return std::make_unique<MappingFE<dim>>(FE_SimplexP<dim>(degree));
  const std::vector<types::manifold_id> manifolds = triangulation.get_manifold_ids();
  if (std::all_of(manifolds.begin(), manifolds.end(),
                  [](const auto id) { return id == numbers::flat_manifold_id; }))
    return std::make_unique<MappingQ<dim>>(1);
  return conforming_mapping(triangulation, degree);
}

template std::unique_ptr<FiniteElement<2>> make_element(const Triangulation<2> &,
                                                        const Discretization &);
template std::unique_ptr<FiniteElement<3>> make_element(const Triangulation<3> &,
                                                        const Discretization &);
template std::unique_ptr<Mapping<2>> make_mapping(const Triangulation<2> &, unsigned);
template std::unique_ptr<Mapping<3>> make_mapping(const Triangulation<3> &, unsigned);
} // namespace hypercircle::models
