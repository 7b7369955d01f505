#ifndef HYPERCIRCLE_TESTS_ROUGH_PROBLEM_H
#define HYPERCIRCLE_TESTS_ROUGH_PROBLEM_H

#include "support/scenario.h"

namespace hypercircle::testing
{
/**
 * A problem with rough data and a known solution, which depends on one function s of the position:
 * a coordinate, a slanted one, or the squared distance from a point. The true error comes from
 * muparser, deal.II's elements, and Gauss rules between the places where the data break.
 */
template <int dim>
class RoughProblem
{
public:
  explicit RoughProblem(std::uint64_t seed, bool may_be_round = true);

  void set_formulas(Diffusion<dim> &problem) const;
  /// The same data as plain callables, for which resolved() vouches if a width is given.
  void set_callables(Diffusion<dim> &problem, std::optional<double> width) const;
  /// No layer, peak or wave of the data is narrower than this.
  double feature_width() const;
  ScalarField<dim> solution() const;

  /// Makes it the problem for the displacement u times @p along, with mu = a and lambda a multiple
  /// of that. s must not be round.
  void set_elastic_formulas(LinearElasticity<dim> &problem, const dealii::Tensor<1, dim> &along,
                            double ratio);

  /// With so many panels in each direction along the breaks. The mesh is on one rank.
  double error(const Solution<dim> &solution, unsigned panels) const;

  /// The integral of a weight in s times u over a box, which may be flat. With a @p normal, that
  /// component of a grad u replaces u. s must not be round.
  double integral(const std::string &weight, std::vector<double> weight_breaks,
                  const dealii::BoundingBox<dim> &box,
                  const std::optional<dealii::Tensor<1, dim>> &normal = {}) const;

  double s(const dealii::Point<dim> &x) const;

  /// The text in x, y and z.
  std::string in_space(const std::string &text) const;

  /// That of a datum, such as "g".
  const std::string &text(const std::string &name) const { return data.at(name); }

  std::string description;

private:
  using Texts = std::map<std::string, std::string>;

  void draw_profile(Random &random);
  void draw_reaction(Random &random);

  /// Of s: the scalar coefficient, the reaction, u, du/ds, and the derivative of a du/ds.
  std::string a = "1", c = "0", u, du, dq = "0";
  std::vector<double> breaks;
  double narrowest = 0.1; ///< The width of the narrowest feature, in s.

  bool is_round = false;
  dealii::Tensor<1, dim> direction; ///< Or the centre.
  dealii::Tensor<2, dim> shape;     ///< The coefficient is a times this.
  bool is_tensor = false;
  Texts data;
  std::optional<dealii::Tensor<1, dim>> displacement;
  double lambda_over_mu = 0.;
};
} // namespace hypercircle::testing

#endif
