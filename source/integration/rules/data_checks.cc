#include "integration/rules/data_checks.h"

#include "core/formula/calculus.h"
#include "integration/enclosure/least_value.h"
#include "integration/rules/cell_groups.h"

#include <mutex>

namespace hypercircle::internal
{
namespace
{
/// Finds the first of some cells on which a datum is not shown to be at least -1e-12 times the size
/// of another. It refuses the datum with the @p fault if a sample is below that.
std::optional<PlainLocation> find_doubt(const Mesh &mesh, const Datum &datum, const Datum &of_size,
                                        const Indices &cells, const std::optional<unsigned> face,
                                        const std::string &fault)
{
  std::mutex mutex;
  std::map<unsigned, PlainLocation> doubts;
  for_each_chart(mesh, cells, face,
                 [&](const unsigned cell, const Chart &chart)
                 {
                   Piece whole;
                   LocalDatum local(of_size, chart);
                   local.enclose_whole(whole, 2);
                   if (&datum == &of_size && whole.enclosure.lower >= 0.)
                     return;
                   const double size =
                       whole.enclosure.is_bounded() ? whole.enclosure.magnitude() : 0.;
                   const double enough = -1e-12 * size - 2. * whole.enclosure.drift.value;
                   const LeastValue least(datum, chart, LocalDatum::Sort::integrand, enough);
                   if (least.seen < enough && std::isfinite(least.seen))
                     refuse_at(datum.name + " " + fault, least.place);
                   const std::lock_guard<std::mutex> lock(mutex);
                   if (least.bound_on_chart < enough && !datum.is_sampled())
                     doubts.emplace(cell, least.place);
                 });
  return doubts.empty() ? std::nullopt : std::optional(doubts.begin()->second);
}

/// One entry of a tensor less its mirror image.
Datum asymmetry(const Datum &tensor, const unsigned i, const unsigned j)
{
  if (!tensor.formula)
  {
    Datum difference{tensor.name,
                     {},
                     [&tensor, i, j](const PlainLocation &location)
                     {
                       const SmallMatrix<double> entries = tensor.tensor(location);
                       return entries[i][j] - entries[j][i];
                     }};
    difference.sampling = tensor.sampling;
    return difference;
  }
  Expression e = *tensor.formula;
  const unsigned own = e.outputs[i * tensor.tensor_dim + j];
  const unsigned mirrored = e.outputs[j * tensor.tensor_dim + i];
  const unsigned node =
      are_alike(e, own, mirrored, 0.) ? e.number(0.) : e.apply(Operation::subtract, own, mirrored);
  return formula_datum(tensor.name, e, node);
}
} // namespace

std::string check_not_negative(const Mesh &mesh, const Datum &datum, const Indices &cells,
                               const std::optional<unsigned> face)
{
  const auto place = find_doubt(mesh, datum, datum, cells, face, "is negative");
  return mesh.ranks.first_nonempty(!place ? ""
                                          : "the " + datum.name + " may be negative near " +
                                                to_string(*place) +
                                                "; write it as the maximum of itself and 0");
}

std::string check_symmetry(const Mesh &mesh, const Datum &coefficient)
{
  // Without resolved(), the samples that are taken anyway are checked.
  if (!coefficient.tensor || (!coefficient.formula && coefficient.sampling.feature_width == 0.))
    return "";
  std::optional<PlainLocation> place;
  for (unsigned i = 0; i < mesh.dim(); ++i)
    for (unsigned j = 0; j < mesh.dim(); ++j)
      if (const Datum difference = asymmetry(coefficient, i, j); i != j && !difference.is_zero())
        if (const auto own = find_doubt(mesh, difference, coefficient, index_range(0, mesh.n_owned),
                                        {}, "is not a symmetric tensor");
            !place)
          place = own;
  return mesh.ranks.first_nonempty(
      !place ? ""
             : "the coefficient is not seen to be symmetric near " + to_string(*place) +
                   "; write its entries above and below the diagonal alike");
}
} // namespace hypercircle::internal
