#include <hypercircle/adapt/marking.h>

#include "adapt/shared_flags.h"

#include <hypercircle/core/exceptions.h>

namespace hypercircle
{
namespace
{
/// The indicators of all ranks. No rank sees another's.
class Ranking
{
public:
  template <int dim, int spacedim>
  Ranking(const dealii::Triangulation<dim, spacedim> &triangulation,
          const dealii::Vector<double> &indicators, const double fraction)
      : ranks(internal::communicator_of(triangulation))
  {
    ranks.collectively(
        [&]
        {
          AssertThrow(fraction >= 0. && fraction <= 1.,
                      InvalidInput("The fraction to mark must lie between 0 and 1."));
          AssertThrow(indicators.size() == triangulation.n_active_cells(),
                      InvalidInput("Marking needs one indicator for each active cell."));
          for (const auto &cell : triangulation.active_cell_iterators())
            if (cell->is_locally_owned())
            {
              falling.push_back(indicators[cell->active_cell_index()]);
              AssertThrow(std::isfinite(falling.back()) && falling.back() >= 0.,
                          InvalidInput("An indicator is negative or not finite."));
            }
        });
    std::sort(falling.begin(), falling.end(), std::greater<>());
    greatest = ranks.max(falling.empty() ? 0. : falling[0]);
  }

  /// The greatest t such that the indicators of at least t hold this share of the total weight.
  template <typename Weight>
  double threshold(const double share, const Weight &weight) const
  {
    std::vector<double> sums = {0.};
    for (const double value : falling)
      sums.push_back(sums.back() + weight(value));
    const double goal = share * ranks.sum(sums.back());
    double low = 0.;
    double high = greatest;
    for (unsigned step = 0; step < 50; ++step)
    {
      const double t = (low + high) / 2.;
      const auto count =
          std::upper_bound(falling.begin(), falling.end(), t, std::greater<>()) - falling.begin();
      (ranks.sum(sums[count]) >= goal ? low : high) = t;
    }
    return low;
  }

  /// Lowers a threshold past the noise in the indicators.
  double with_ties(const double threshold) const
  {
    return threshold * (1. - 1e-5) - 1e-10 * greatest;
  }

  std::function<double(double)> squares() const
  {
    return [this](const double value) { return std::pow(value / greatest, 2); };
  }

  internal::Communicator ranks;
  double greatest = 0.;

private:
  std::vector<double> falling;
};

template <int dim, int spacedim, typename Predicate>
std::uint64_t mark_if(dealii::Triangulation<dim, spacedim> &triangulation, const Predicate &wanted,
                      const bool coarsen = false)
{
  const internal::Communicator ranks(internal::communicator_of(triangulation));
  double count = 0.;
  for (const auto &cell : triangulation.active_cell_iterators())
    if (cell->is_locally_owned() && !(coarsen && cell->refine_flag_set()) &&
        wanted(cell->active_cell_index()))
    {
      count += 1.;
      cell->clear_coarsen_flag();
      if (coarsen)
        cell->set_coarsen_flag();
      else
        cell->set_refine_flag();
    }
  internal::share_flags(triangulation);
  return static_cast<std::uint64_t>(ranks.sum(count));
}
} // namespace

template <int dim, int spacedim>
std::uint64_t mark_bulk(dealii::Triangulation<dim, spacedim> &triangulation,
                        const dealii::Vector<double> &indicators, const double fraction)
{
  const Ranking ranking(triangulation, indicators, fraction);
  if (ranking.greatest == 0. || fraction == 0.)
    return 0;
  // On symmetric meshes a group of cells can hold exactly the share; noise must not add the next.
  const double least =
      fraction == 1. ? 0.
                     : std::max(0., ranking.with_ties(ranking.threshold(fraction * (1. - 1e-6),
                                                                        ranking.squares())));
  return mark_if(triangulation, [&](const unsigned i) { return indicators[i] > least; });
}

template <int dim, int spacedim>
std::uint64_t mark_coarsening(dealii::Triangulation<dim, spacedim> &triangulation,
                              const dealii::Vector<double> &indicators, const double fraction)
{
  const Ranking ranking(triangulation, indicators, fraction);
  if (ranking.greatest == 0. || fraction == 0.)
    return 0;
  const double most = fraction == 1.
                          ? ranking.greatest
                          : ranking.with_ties(ranking.threshold(1. - fraction, ranking.squares()));
  return mark_if(
      triangulation, [&](const unsigned i) { return indicators[i] <= most; }, true);
}

template <int dim, int spacedim>
std::uint64_t mark_maximum(dealii::Triangulation<dim, spacedim> &triangulation,
                           const dealii::Vector<double> &indicators, const double fraction)
{
  const Ranking ranking(triangulation, indicators, fraction);
  const double least = ranking.with_ties(fraction * ranking.greatest);
  return mark_if(triangulation, [&](const unsigned i) { return indicators[i] > least; });
}

template <int dim, int spacedim>
std::uint64_t mark_fixed_number(dealii::Triangulation<dim, spacedim> &triangulation,
                                const dealii::Vector<double> &indicators, const double fraction)
{
  const Ranking ranking(triangulation, indicators, fraction);
  if (fraction == 0.)
    return 0;
  const double least =
      ranking.with_ties(ranking.threshold(fraction * (1. - 1e-14), [](double) { return 1.; }));
  return mark_if(triangulation, [&](const unsigned i) { return indicators[i] > least; });
}

template <int dim, int spacedim>
std::uint64_t mark_uniform(dealii::Triangulation<dim, spacedim> &triangulation)
{
  return mark_if(triangulation, [](unsigned) { return true; });
}

#define HYPERCIRCLE_INSTANTIATE(...)                                                               \
  template std::uint64_t mark_bulk(dealii::Triangulation<__VA_ARGS__> &,                           \
                                   const dealii::Vector<double> &, double);                        \
  template std::uint64_t mark_maximum(dealii::Triangulation<__VA_ARGS__> &,                        \
                                      const dealii::Vector<double> &, double);                     \
  template std::uint64_t mark_fixed_number(dealii::Triangulation<__VA_ARGS__> &,                   \
                                           const dealii::Vector<double> &, double);                \
  template std::uint64_t mark_coarsening(dealii::Triangulation<__VA_ARGS__> &,                     \
                                         const dealii::Vector<double> &, double);                  \
  template std::uint64_t mark_uniform(dealii::Triangulation<__VA_ARGS__> &)

HYPERCIRCLE_INSTANTIATE(2);
HYPERCIRCLE_INSTANTIATE(3);
HYPERCIRCLE_INSTANTIATE(1, 2);
HYPERCIRCLE_INSTANTIATE(2, 3);
#undef HYPERCIRCLE_INSTANTIATE
} // namespace hypercircle
