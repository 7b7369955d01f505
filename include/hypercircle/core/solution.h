#ifndef HYPERCIRCLE_CORE_SOLUTION_H
#define HYPERCIRCLE_CORE_SOLUTION_H

#include <hypercircle/core/setup_cache.h>
#include <hypercircle/core/watch.h>

#include <deal.II/base/index_set.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_values_extractors.h>
#include <deal.II/fe/mapping.h>
#include <deal.II/hp/mapping_collection.h>

#include <array>
#include <functional>
#include <optional>
#include <vector>

namespace hypercircle
{
/**
 * A view of a finite element function, written `{mapping, dof_handler, vector}` in a call.
 *
 * The vector is any deal.II, Trilinos or PETSc vector or block vector, on which constraints have
 * been distributed. Only its locally owned entries are read, so it needs no ghost entries and stale
 * ones do no harm.
 *
 * A last argument such as `FEValuesExtractors::Scalar(2)` chooses one component of an FESystem.
 * With spacedim = dim + 1, the function lives on a curve or a surface.
 */
template <int dim, int spacedim = dim>
class Solution
{
  static_assert(spacedim == 2 || spacedim == 3, "hypercircle works in the dimensions 2 and 3.");

public:
  /// One component of the element, or none for the whole.
  using Component = std::optional<dealii::FEValuesExtractors::Scalar>;

  /// It refers to its arguments. If it outlives one of them, a call that takes it throws
  /// InvalidInput.
  template <typename VectorType>
  Solution(const dealii::Mapping<dim, spacedim> &mapping,
           const dealii::DoFHandler<dim, spacedim> &dof_handler, const VectorType &vector,
           const Component component = {})
      : mapping(mapping), dof_handler(dof_handler), component(component), size(vector.size()),
        holds(
            [&vector](const dealii::IndexSet &wanted)
            {
              // A ghosted Trilinos vector need not know which of its entries it owns.
              return vector.has_ghost_elements() ||
                     (wanted & vector.locally_owned_elements()).n_elements() == wanted.n_elements();
            }),
        read([&vector](const Indices &indices, std::vector<double> &values)
             { vector.extract_subvector_to(indices.begin(), indices.end(), values.begin()); }),
        watches{internal::watch(mapping, "The mapping of a Solution"),
                internal::watch(dof_handler, "The DoFHandler of a Solution"),
                internal::watch(vector, "The vector of a Solution"), nullptr}
  {
  }

  /// With the linear mapping of the cells, as in deal.II's functions that take no mapping.
  template <typename VectorType>
  Solution(const dealii::DoFHandler<dim, spacedim> &dof_handler, const VectorType &vector,
           const Component component = {})
      : Solution(linear_mapping(dof_handler), dof_handler, vector, component)
  {
  }

  /// The collection must hold one mapping, which serves all cells.
  template <typename VectorType>
  Solution(const dealii::hp::MappingCollection<dim, spacedim> &mappings,
           const dealii::DoFHandler<dim, spacedim> &dof_handler, const VectorType &vector,
           const Component component = {})
      : Solution(only_mapping(mappings), dof_handler, vector, component)
  {
  }

  /// One component of another view.
  Solution(const Solution &whole, const dealii::FEValuesExtractors::Scalar &component)
      : mapping(whole.mapping), dof_handler(whole.dof_handler), component(component),
        cache(whole.cache), size(whole.size), holds(whole.holds), read(whole.read),
        watches(whole.watches)
  {
  }

  /// The same view, for whose mesh the estimators keep their set-up in a cache.
  Solution(const Solution &view, SetupCache &cache)
      : mapping(view.mapping), dof_handler(view.dof_handler), component(view.component),
        cache(&cache), size(view.size), holds(view.holds), read(view.read), watches(view.watches)
  {
    watches.back() = internal::watch(cache, "The SetupCache of a Solution");
  }

  /// The entries for DoFHandler::locally_owned_dofs(), in that order. Throws InvalidInput if the
  /// vector does not belong to the DoFHandler or is not finite.
  std::vector<double> owned_values() const;

  /// Throws InvalidInput if an object that the view refers to has been destroyed.
  void check_lifetimes() const;

  const dealii::Mapping<dim, spacedim> &mapping;        ///< As given.
  const dealii::DoFHandler<dim, spacedim> &dof_handler; ///< As given.
  const Component component;                            ///< As given.
  SetupCache *const cache = nullptr;                    ///< As given, if any.

private:
  using Indices = std::vector<dealii::types::global_dof_index>;

  static const dealii::Mapping<dim, spacedim> &
  linear_mapping(const dealii::DoFHandler<dim, spacedim> &dof_handler);
  static const dealii::Mapping<dim, spacedim> &
  only_mapping(const dealii::hp::MappingCollection<dim, spacedim> &mappings);

  dealii::types::global_dof_index size;
  std::function<bool(const dealii::IndexSet &)> holds;
  std::function<void(const Indices &, std::vector<double> &)> read;
  std::array<std::shared_ptr<const internal::Watch>, 4> watches;
};
} // namespace hypercircle

#endif
