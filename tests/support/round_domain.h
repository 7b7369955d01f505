#ifndef HYPERCIRCLE_TESTS_SUPPORT_ROUND_DOMAIN_H
#define HYPERCIRCLE_TESTS_SUPPORT_ROUND_DOMAIN_H

#include "support/discrete.h"
#include "support/random.h"

namespace hypercircle::testing
{
/**
 * A random disc, ring, ball, shell, cylinder or tube, with a random mesh. Its outer face has the
 * boundary id 0, its inner one 1, and its caps 2. A ring, shell or tube may have an interface,
 * beyond which the material is 1.
 */
template <int dim>
class RoundDomain
{
public:
  using Integrand = std::function<double(const Location<dim> &)>;

  struct Choices
  {
    bool has_simplices = false;
    /// A cylinder of 64 cells round, each close to a cube. It is not refined.
    bool is_thin_ring = false;
  };

  RoundDomain(Random &random, const Choices &choices, MPI_Comm communicator = MPI_COMM_SELF);

  /// From the centre, or for a cylinder from its axis, which is parallel to z.
  dealii::Tensor<1, dim> ray(const dealii::Point<dim> &x) const;
  std::set<dealii::types::boundary_id> boundary_ids() const;

  /// @name On the true shape, in polar coordinates. They use nothing of the library.
  /// @{
  double integral(const Integrand &integrand) const;
  double boundary_integral(const std::set<dealii::types::boundary_id> &ids,
                           const Integrand &integrand) const;
  /// @}

  /// The components of ray() as formulas, in the constants of `constants`.
  std::array<std::string, dim> ray_text() const;
  /// Likewise the outer normal of the true shape, from the position and the boundary id.
  std::array<std::string, dim> normal_text() const;
  /// Likewise a function that vanishes on the true boundary, and has a slope of about 2 / radius
  /// there.
  std::string level_text() const;

  dealii::Point<dim> centre;
  double radius = 1., inner_radius = 0., interface_radius = 0.;
  bool is_cylinder = false;
  double height = 0.;
  std::map<std::string, double> constants;
  std::unique_ptr<dealii::Triangulation<dim>> mesh;
  std::string description;

private:
  void make_coarse_mesh(Random &random, bool is_thin_ring, dealii::Triangulation<dim> &coarse);
  void label(bool curves_inside, dealii::Triangulation<dim> &coarse) const;
  /// Over the sphere or the mantle of a radius, whose normal points outwards or inwards.
  double on_shell(double r, double sign, unsigned id, const Integrand &integrand) const;
};

/// A point of a true cell or face, with the solution there.
template <int dim>
struct TruePoint
{
  Location<dim> x;
  std::vector<double> values; ///< By component, like the next.
  std::vector<dealii::Tensor<1, dim>> gradients;
};

/// The integral over the cells of a ShapeMap, and that over their boundary faces with these ids.
/// The Gauss rules have so many points more than the degree.
template <int dim>
double integrate_on_true_cells(const Solution<dim> &solution,
                               const std::function<double(const TruePoint<dim> &)> &in_cells,
                               const std::set<dealii::types::boundary_id> &ids = {},
                               const std::function<double(const TruePoint<dim> &)> &on_faces = {},
                               unsigned extra_points = dim == 2 ? 10 : 6);
} // namespace hypercircle::testing

#endif
