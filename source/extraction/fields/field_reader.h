#ifndef HYPERCIRCLE_EXTRACTION_FIELDS_FIELD_READER_H
#define HYPERCIRCLE_EXTRACTION_FIELDS_FIELD_READER_H

#include "extraction/fields/elements.h"

namespace hypercircle::internal
{
/// The solution of a Diffusion. All but a mixed one come with its ghost values. Collective.
template <int dim>
FEField extract_field(const Elements<dim> &elements, const Mesh &mesh);

/// The DoF at each node of such a field of Lagrange elements, for one owned cell after the other.
template <int dim>
std::vector<dealii::types::global_dof_index> node_indices(const Elements<dim> &elements,
                                                          const Mesh &mesh, const FEField &field);

/// One Lagrange component of a system, in the degrees of the mesh of the whole and with its ghost
/// values. Collective.
template <int dim>
FEField extract_component(const Elements<dim> &elements, const Mesh &mesh);

/// All components of any element on the owned cells, interpolated in the nodal space of its degree.
/// A polynomial element lies in that space. Collective.
template <int dim>
FEField interpolate_field(const Elements<dim> &elements, const Mesh &mesh, unsigned n_components);

/// For each owned cell of a curve or surface and each point of the rule: the weight, and then the
/// value or, with several @p n_fields, the surface gradient. Collective.
template <int dim>
CellData sample_surface(const Elements<dim, dim + 1> &elements, const Mesh &mesh, const Rule &rule,
                        unsigned n_fields);
} // namespace hypercircle::internal

#endif
