#include "driver/output/plots/plots.h"

#include "driver/extent.h"
#include "driver/output/plots/svg.h"
#include "driver/text.h"
#include "extraction/mesh/mesh_reader.h"

#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

namespace hypercircle::driver
{
namespace
{
using Iterator = dealii::Triangulation<2>::cell_iterator;

struct Tile
{
  double value = 0.;
  std::vector<Svg::Pixel> outline;
};

/// The deepest level down to which there are at most so many cells.
int level_to_draw(const dealii::Triangulation<2> &mesh, const internal::Communicator &ranks,
                  const std::size_t most_cells)
{
  // A cell of level l is the share 4^(k - l) of its ancestor on level k.
  std::vector<double> counts(mesh.n_global_levels());
  for (const auto &cell : mesh.active_cell_iterators())
    for (int k = 0; cell->is_locally_owned() && k < static_cast<int>(counts.size()); ++k)
      counts[k] += std::ldexp(1., 2 * std::min(0, k - cell->level()));
  counts = ranks.sum(counts);
  return static_cast<int>(std::upper_bound(counts.begin() + 1, counts.end(), most_cells) -
                          counts.begin()) -
         1;
}

std::vector<Svg::Pixel> outline(const dealii::Mapping<2> &mapping, const Iterator &cell)
{
  const auto *polynomial = dynamic_cast<const dealii::MappingQ<2> *>(&mapping);
  const unsigned n =
      polynomial != nullptr && polynomial->get_degree() > 1 ? std::max(1, 8 >> cell->level()) : 1;
  std::vector<Svg::Pixel> points;
  for (unsigned i = 0; i < 3 && cell->n_vertices() == 3; ++i)
    points.push_back({cell->vertex(i)[0], cell->vertex(i)[1]});
  for (unsigned side = 0; side < 4 && cell->n_vertices() == 4; ++side)
    for (unsigned i = 0; i < n; ++i)
    {
      const double t = static_cast<double>(i) / n;
      const std::array<dealii::Point<2>, 4> unit = {{{t, 0.}, {1., t}, {1. - t, 1.}, {0., 1. - t}}};
      const dealii::Point<2> x = mapping.transform_unit_to_real_cell(cell, unit.at(side));
      points.push_back({x[0], x[1]});
    }
  return points;
}

/// The owned cells, or their ancestors on a level, with the greatest value in each.
std::vector<Tile> own_tiles(const Solution<2> &solution, const dealii::Vector<double> &indicators,
                            const int level)
{
  std::map<Iterator, double> values;
  for (const auto &cell : solution.dof_handler.get_triangulation().active_cell_iterators())
    if (cell->is_locally_owned())
    {
      double &value = values[internal::ancestor<2>(cell, level)];
      value = std::max(value, indicators[cell->active_cell_index()]);
    }
  std::vector<Tile> tiles;
  tiles.reserve(values.size());
  for (const auto &[cell, value] : values)
    tiles.push_back({value, outline(solution.mapping, cell)});
  return tiles;
}

/// The value of each polygon in the picture. A polygon is known by its negative size, which also
/// sets the width of its line, and by its pixels.
using Polygons = std::map<std::pair<double, std::vector<Svg::Pixel>>, double>;

/// Unites the polygons of all ranks on the first. Collective.
Polygons gather_polygons(const Polygons &own, const internal::Communicator &ranks)
{
  internal::Messages messages;
  for (const auto &[shape, value] : own)
  {
    messages[0].write(shape.first);
    messages[0].write(shape.second.size());
    messages[0].write(shape.second.data(), shape.second.size());
    messages[0].write(value);
  }
  Polygons all;
  for (auto &[rank, message] : ranks.exchange(std::move(messages)))
    while (!message.at_end())
    {
      const auto size = message.read<double>();
      std::vector<Svg::Pixel> pixels(message.read<std::size_t>());
      message.read(pixels.data(), pixels.size());
      double &value = all[{size, pixels}];
      value = std::max(value, message.read<double>());
    }
  return all;
}

/// From pale yellow at 0 through orange to dark red at 1.
std::string colour(const double t)
{
  constexpr std::array<std::array<double, 3>, 3> stops = {
      {{255., 252., 215.}, {250., 160., 60.}, {140., 10., 40.}}};
  const unsigned k = t < 0.5 ? 0 : 1;
  std::vector<std::string> channels;
  channels.reserve(3);
  for (unsigned c = 0; c < 3; ++c)
    channels.push_back(format(
        "%.0f", stops.at(k).at(c) + (2. * t - k) * (stops.at(k + 1).at(c) - stops.at(k).at(c))));
  return "rgb(" + join(channels, ",") + ")";
}

/// Logarithmic for indicators, and in whole steps for degrees.
class ColourScale
{
public:
  ColourScale(const Colouring colouring, const double least, const double greatest)
      : by_degree(colouring == Colouring::degree), greatest(greatest),
        span(by_degree        ? greatest - least
             : greatest == 0. ? 1.
                              : std::clamp(std::log10(greatest / least), 1., 4.))
  {
  }

  std::string operator()(const double value) const
  {
    if (by_degree)
      return colour(1. - (greatest - value) / std::max(span, 1.));
    return colour(value == 0. ? 0. : std::max(0., 1. + std::log10(value / greatest) / span));
  }

  void draw_legend(Svg &svg) const
  {
    svg.text({680., 60.}, by_degree ? "degree" : "indicator");
    const unsigned n_steps = by_degree ? static_cast<unsigned>(span) + 1 : 40;
    const double height = by_degree ? 25. : 5.;
    for (unsigned i = 0; i < n_steps; ++i)
    {
      const double y = 72. + height * i;
      svg.polygon({{680., y}, {700., y}, {700., y + height + 0.5}, {680., y + height + 0.5}},
                  by_degree ? (*this)(greatest - i) : colour(1. - i / (n_steps - 1.)), 0.);
      if (by_degree)
        svg.text({706., y + 17.}, format("%.0f", greatest - i));
    }
    if (!by_degree)
      for (const double t : {0., 0.5, 1.})
        svg.text({706., 80. + 192. * t}, format("%.1e", greatest * std::pow(10., -t * span)));
  }

private:
  bool by_degree;
  double greatest;
  double span;
};

/// Fits points of the plane into the picture.
struct Frame
{
  explicit Frame(const dealii::BoundingBox<2> &box)
      : box(box), scale(640. / std::max(box.side_length(0), box.side_length(1))),
        height(std::max(220., scale * box.side_length(1)))
  {
  }

  Svg::Pixel operator()(const double x, const double y) const
  {
    return {20. + scale * (x - box.lower_bound(0)), 50. + scale * (box.upper_bound(1) - y)};
  }

  dealii::BoundingBox<2> box;
  double scale;
  double height;
};

/// If it @p merges, the small tiles become squares of three pixels without a line.
Polygons to_polygons(const std::vector<Tile> &tiles, const Frame &frame, const bool merges)
{
  constexpr double dot = 3.;
  Polygons polygons;
  for (const Tile &tile : tiles)
  {
    std::vector<Svg::Pixel> pixels;
    pixels.reserve(tile.outline.size());
    for (const auto &[x, y] : tile.outline)
      pixels.push_back(frame(x, y));
    const Svg::Pixel opposite = pixels[pixels.size() / 2];
    double size = std::hypot(opposite[0] - pixels[0][0], opposite[1] - pixels[0][1]);
    if (merges && size < dot)
    {
      const double x = dot * std::floor((pixels[0][0] + opposite[0]) / (2. * dot));
      const double y = dot * std::floor((pixels[0][1] + opposite[1]) / (2. * dot));
      pixels = {{x, y}, {x + dot, y}, {x + dot, y + dot}, {x, y + dot}};
      size = 0.;
    }
    double &value = polygons[{-size, pixels}];
    value = std::max(value, tile.value);
  }
  return polygons;
}
} // namespace

std::string plot_mesh(const Solution<2> &solution, const dealii::Vector<double> &values,
                      const Colouring colouring, const std::string &title,
                      const std::size_t most_cells)
{
  const internal::Communicator ranks(MPI_COMM_WORLD);
  const auto &mesh = solution.dof_handler.get_triangulation();
  const int level = level_to_draw(mesh, ranks, most_cells);
  const bool is_complete = level + 1U == mesh.n_global_levels();
  const std::vector<Tile> tiles = own_tiles(solution, values, level);
  internal::Extent extent;
  for (const Tile &tile : tiles)
    for (const Svg::Pixel &x : tile.outline)
      extent.add({x[0], x[1], 0.});
  extent.share(ranks);
  const Frame frame(extent.box<2>());
  // Triangles have one level, on which there may be too many.
  const Polygons polygons =
      gather_polygons(to_polygons(tiles, frame, mesh.n_global_coarse_cells() > most_cells), ranks);
  if (ranks.rank() > 0)
    return "";

  double greatest = 0.;
  double least = std::numeric_limits<double>::max();
  for (const auto &[shape, value] : polygons)
  {
    greatest = std::max(greatest, value);
    least = std::min(least, value);
  }
  const ColourScale colours(colouring, least, greatest);
  Svg svg(790., 90. + frame.height, title);
  for (const auto &[shape, value] : polygons)
    svg.polygon(shape.second, colours(value), std::min(0.6, std::abs(shape.first) / 20.));
  colours.draw_legend(svg);
  if (!is_complete)
    svg.text({20., 75. + frame.height}, "Drawn to level " + std::to_string(level) +
                                            ", with the greatest value inside each cell.");
  return svg.finish();
}

std::string plot_curve(const dealii::Triangulation<1, 2> &mesh,
                       const dealii::Vector<double> &indicators, const std::string &title)
{
  const Frame frame(dealii::BoundingBox<2>(mesh.get_vertices()));
  const auto [least, greatest] = std::minmax_element(indicators.begin(), indicators.end());
  const ColourScale colours(Colouring::indicator, *least, *greatest);
  Svg svg(790., 90. + frame.height, title);
  for (const auto &cell : mesh.active_cell_iterators())
    svg.line({frame(cell->vertex(0)[0], cell->vertex(0)[1]),
              frame(cell->vertex(1)[0], cell->vertex(1)[1])},
             R"(stroke-width="14" stroke=")" + colours(indicators[cell->active_cell_index()]) +
                 '"');
  for (const dealii::Point<2> &x : mesh.get_vertices())
    svg.dot(frame(x[0], x[1]), "#333");
  colours.draw_legend(svg);
  return svg.finish();
}
} // namespace hypercircle::driver
