#ifndef HYPERCIRCLE_EXTRACTION_FIELDS_ELEMENTS_H
#define HYPERCIRCLE_EXTRACTION_FIELDS_ELEMENTS_H

#include "extraction/fields/fe_field.h"

#include <hypercircle/core/solution.h>

namespace hypercircle::internal
{
/// The elements of a solution. This is the one place that classifies them.
template <int dim, int spacedim = dim>
struct Elements
{
  /// An element of the collection or, if a component is chosen, the part of it that has that.
  struct Element
  {
    bool is_nothing() const { return degree == 0; }

    const dealii::FiniteElement<dim, spacedim> *fe;
    Indices dofs; ///< Where its DoFs stand in the whole element.
    ElementFamily family;
    unsigned degree; ///< At least 1, except for FE_Nothing.
    bool is_used;
  };

  /// It refers to the solution, and refuses only one without DoFs. Collective.
  explicit Elements(const Solution<dim, spacedim> &solution);

  /// That of an active cell, or null if this rank does not know it.
  const Element *on(const unsigned active_cell_index) const
  {
    const unsigned i = of_cells.empty() ? 0 : of_cells[active_cell_index];
    return i < list.size() ? &list[i] : nullptr;
  }

  /// Of these components, or of all if there are none, without FE_Nothing.
  std::set<ElementFamily> families_of(const Indices &components) const;

  const Solution<dim, spacedim> &solution;
  const Communicator ranks;
  std::vector<Element> list;
  Indices degrees;                                ///< Those in use, in rising order.
  ElementFamily family = ElementFamily::lagrange; ///< Of all that are not FE_Nothing.
  std::string objection;                          ///< To the family `other`, for a Diffusion.
  bool has_fe_nothing = false;

private:
  Indices of_cells; ///< Empty if there is one element.
};
} // namespace hypercircle::internal

#endif
