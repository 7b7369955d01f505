#ifndef HYPERCIRCLE_DRIVER_SOLVERS_DISCRETIZATION_DISCRETIZATION_H
#define HYPERCIRCLE_DRIVER_SOLVERS_DISCRETIZATION_DISCRETIZATION_H

#include <deal.II/fe/fe.h>
#include <deal.II/fe/mapping.h>
#include <deal.II/hp/fe_collection.h>

#include <memory>

namespace hypercircle::models
{
/// All but the first two are of lowest order, on triangles.
enum class Family
{
  lagrange,
  discontinuous,
  crouzeix_raviart,
  raviart_thomas,
  kouhia_stenberg ///< A vector whose last component is that of Crouzeix and Raviart.
};

struct Discretization
{
  unsigned degree = 1;
  unsigned mapping_degree = 1;
  double solver_tolerance = 1e-12;
  Family family = Family::lagrange;
  /// Large cells take more Gauss points, so that they are about this far apart. Zero asks for none.
  double quadrature_spacing = 0.;
  /// If it is above the degree, each cell may have any degree between the two.
  unsigned max_degree = 0;
  unsigned max_newton_steps = 200;
};

/// The scalar elements of the linear system, by rising degree, for the kind of cell of this mesh.
template <int dim>
dealii::hp::FECollection<dim> make_elements(const dealii::Triangulation<dim> &triangulation,
                                            const Discretization &discretization);

/// Each element, with so many components.
template <int dim>
dealii::hp::FECollection<dim> as_vectors(const dealii::hp::FECollection<dim> &scalars,
                                         unsigned n_components);

template <int dim>
std::unique_ptr<dealii::Mapping<dim>> make_mapping(const dealii::Triangulation<dim> &triangulation,
                                                   unsigned degree);
} // namespace hypercircle::models

#endif
