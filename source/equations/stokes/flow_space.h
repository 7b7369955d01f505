#ifndef HYPERCIRCLE_EQUATIONS_STOKES_FLOW_SPACE_H
#define HYPERCIRCLE_EQUATIONS_STOKES_FLOW_SPACE_H

#include "equations/elasticity/deformation.h"

namespace hypercircle::internal
{
/// A continuous velocity of a higher degree than the solution, with one field for each direction.
using Velocity = std::vector<FEField>;

/// Norms of a velocity on a polynomial cell. None has the weight of the viscosity.
struct VelocityNorms
{
  double strain, gradient, divergence;
};

/// The velocities that correct or test a solution of Stokes' equations, with the constants of the
/// cells. doc/stokes.md has the notation. The members that take or give a velocity are collective.
class FlowSpace
{
public:
  /// The degree is so much above that of the solution. It refers to the arguments.
  FlowSpace(const Deformation &flow, const Patches &patches, unsigned extra_degree);

  Velocity zero() const;
  /// The same function as one with the degree of the solution, on the owned cells.
  Velocity embed(const RowFields &v) const;

  /// Works on chunks of the owned cells with a rule for the square of a gradient. It misses at most
  /// the share metric_error() of that.
  void for_norms(const std::function<void(MappedPoints &, const Indices &)> &work) const;
  double metric_error(const unsigned cell) const
  {
    return metric().error(cell, spare_degree(cell));
  }

  /// At least the norms of a velocity, or of the solution, on each owned cell.
  std::vector<VelocityNorms> norms(const RowFields &v) const;

  /**
   * Finds a velocity v that meets the conditions of the walls with zero values, and nearly
   * minimises |||v|||^2 + penalty(v) - 2 load(v). It takes conjugate gradients, with the patch
   * problems of the lower bound as the preconditioner.
   *
   * @param load For each direction, the load for the basis on each owned cell.
   * @param offset The constant that makes the minimum the square of a norm, or zero.
   * @param share The steps end when about this share of the minimum is left to gain.
   */
  Velocity minimise(std::vector<CellData> load, double offset, double share) const;

  /// Writes the products of a velocity with the basis on each owned cell: those of the penalty, and
  /// if @p with_energy those of the energy too.
  void apply(const std::vector<CellData> &v, bool with_energy, std::vector<CellData> &images) const;

  /// At least 2 mu on an owned cell.
  double modulus(const unsigned cell) const { return flow.body->material.greatest[cell][0]; }
  /// A B for the functions that det J makes polynomials, on the polynomial cell.
  double polynomial_constant(unsigned cell) const;
  /// A B for all functions, for the divergence of the true cell.
  double general_constant(unsigned cell) const;

  const Deformation &flow;
  const Mesh &mesh;
  const Boundary &boundary;
  const Patches &patches;
  const Space space;

private:
  const MetricErrors &metric() const { return flow.columns[0]->rules.metric; }
  unsigned spare_degree(unsigned cell) const;
  /// For each direction, the ids of the faces on which it is free. Those are the Neumann faces, and
  /// the flat slip faces that are parallel to it.
  std::vector<std::set<unsigned>> free_ids() const;
  /// The weight of the square of the divergence in the penalty, over the modulus.
  double penalty_weight(unsigned cell) const;
};

/// By at most this times the gradient, the divergence on an owned true cell times the change of
/// measure differs from the divergence on the polynomial cell.
double divergence_change(const Mesh &mesh, unsigned cell);

/// By at most this times the gradient, the norm of a strain differs between the two cells.
double strain_change(const Mesh &mesh, unsigned cell);

/// The strain of a field that vanishes on the boundary of a cell is at most this times its
/// divergence, if its gradient is at most @p constant times that.
inline double strain_constant(const double constant)
{
  return std::sqrt((1. + constant * constant) / 2.);
}

void add(const Velocity &other, Velocity &v);

/// The nodal values of a velocity.
std::vector<CellData> values_of(const Velocity &v);
} // namespace hypercircle::internal

#endif
