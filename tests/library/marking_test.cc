#include "support/dimensions.h"
#include "support/discrete.h"

#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

namespace hypercircle::testing
{
namespace
{
using ::testing::ElementsAre;
using ::testing::HasSubstr;

/// Sixteen cells, which have the numbers 0 to 15.
class Marking : public ::testing::Test
{
protected:
  Marking() { make_cube(mesh, 4); }

  dealii::Vector<double> indicators(const std::function<double(unsigned)> &of_number)
  {
    dealii::Vector<double> result(mesh.n_active_cells());
    for (const auto &cell : mesh.active_cell_iterators())
    {
      cell->clear_refine_flag();
      result[cell->active_cell_index()] = cell->is_locally_owned() ? of_number(cell->index()) : 1e9;
    }
    return result;
  }

  std::set<unsigned> marked() const
  {
    std::set<unsigned> numbers;
    for (const auto &cell : mesh.active_cell_iterators())
      if (cell->refine_flag_set())
        numbers.insert(cell->index());
    return dealii::Utilities::MPI::compute_set_union(numbers, MPI_COMM_WORLD);
  }

  Forest<2> mesh{MPI_COMM_WORLD};
};

double rising(const unsigned i)
{
  return i;
}

TEST_F(Marking, BulkTakesTheFewestCells)
{
  // The squares sum to 1240; the last three hold 590 and the last four 734.
  EXPECT_EQ(mark_bulk(mesh, indicators(rising), 0.5), 4U);
  EXPECT_THAT(marked(), ElementsAre(12, 13, 14, 15));
  EXPECT_EQ(mark_bulk(mesh, indicators(rising), 590. / 1240.), 3U);
  EXPECT_EQ(mark_bulk(mesh, indicators(rising), 1.), 15U);
  EXPECT_EQ(mark_bulk(mesh, indicators(rising), 0.), 0U);
}

TEST_F(Marking, MaximumAndFixedNumber)
{
  EXPECT_EQ(mark_maximum(mesh, indicators(rising), 0.9), 2U);
  EXPECT_THAT(marked(), ElementsAre(14, 15));
  EXPECT_EQ(mark_fixed_number(mesh, indicators(rising), 3. / 16.), 3U);
  EXPECT_THAT(marked(), ElementsAre(13, 14, 15));
  EXPECT_EQ(mark_uniform(mesh), 16U);
  EXPECT_EQ(marked().size(), 16U);
}

TEST_F(Marking, TakesTiesTogetherAtAnyScale)
{
  for (const double scale : {1e-200, 1., 1e200})
    for (const auto rule : {mark_bulk<2, 2>, mark_maximum<2, 2>, mark_fixed_number<2, 2>})
      EXPECT_EQ(rule(mesh, indicators([&](unsigned i) { return scale * (1. + 1e-9 * i); }), 0.3),
                16U);
}

TEST_F(Marking, HandlesZeros)
{
  EXPECT_EQ(mark_fixed_number(mesh, indicators([](unsigned i) { return i == 5 ? 1. : 0.; }), 1.),
            16U);
  for (const auto rule : {mark_bulk<2, 2>, mark_maximum<2, 2>, mark_fixed_number<2, 2>})
    EXPECT_EQ(rule(mesh, indicators([](unsigned) { return 0.; }), 0.5), 0U);
}

TEST_F(Marking, RefusesBadInputOnAllRanks)
{
  EXPECT_THAT(refusal([&] { mark_bulk(mesh, indicators(rising), 1.5); }), HasSubstr("fraction"));
  EXPECT_THAT(refusal([&] { mark_bulk(mesh, dealii::Vector<double>(3), 0.5); }),
              HasSubstr("each active cell"));
  EXPECT_THAT(
      refusal(
          [&]
          { mark_maximum(mesh, indicators([](unsigned i) { return i == 7 ? NAN : 1.; }), 0.5); }),
      HasSubstr("not finite"));
  EXPECT_TRUE(marked().empty());
}
} // namespace
} // namespace hypercircle::testing
