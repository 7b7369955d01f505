#ifndef HYPERCIRCLE_CORE_VELOCITY_H
#define HYPERCIRCLE_CORE_VELOCITY_H

#include <hypercircle/core/field.h>

namespace hypercircle
{
/// A vector datum, from any source that a TensorField takes. The default is zero.
template <int dim>
class Velocity : public TensorField<dim, Location<dim>>
{
public:
  /// Zero.
  Velocity() : Velocity(dealii::Tensor<1, dim>()) {}

  /// Throws InvalidInput if the source gives no vectors.
  template <typename Source,
            typename = std::enable_if_t<!std::is_same_v<std::decay_t<Source>, Velocity>>>
  Velocity(Source &&source) : Base(Base(std::forward<Source>(source)).as_vector())
  {
    AssertThrow(this->shape() == TensorShape::vector,
                InvalidInput("A vector datum needs a Tensor of rank 1, or a Function with one "
                             "component for each direction."));
  }

  /// The value at a place.
  dealii::Tensor<1, dim> operator()(const Location<dim> &x) const
  {
    dealii::Tensor<1, dim> value;
    this->evaluate(x, &value[0]);
    return value;
  }

  /// Whether the datum was given as one Tensor, which is zero.
  bool is_zero() const { return this->is_constant() && (*this)({}) == dealii::Tensor<1, dim>(); }

private:
  using Base = TensorField<dim, Location<dim>>;
};

/// A vector datum, in any of the forms of a Velocity.
template <int dim>
using VectorDatum = Velocity<dim>;
} // namespace hypercircle

#endif
