#include "driver/models/boundary_elements/curve.h"

#include <hypercircle/core/exceptions.h>

#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_description.h>
#include <deal.II/grid/tria_iterator.h>

namespace hypercircle::bem
{
namespace
{
/// In the frame in which the edge runs from 0 to 1.
Complex seen_from(const Segment &edge, const Complex &point)
{
  return (point - edge.ends[0]) / edge.along;
}

bool lies_on(const Segment &edge, const Complex &point)
{
  const Complex z = seen_from(edge, point);
  return std::abs(z - std::clamp(z.real(), 0., 1.)) < 1e-10;
}

bool crosses(const Segment &edge, const Segment &other)
{
  const Complex a = seen_from(edge, other.ends[0]);
  const Complex b = seen_from(edge, other.ends[1]);
  if (a.imag() * b.imag() >= 0.)
    return false;
  const double x = (a.real() * b.imag() - b.real() * a.imag()) / (b.imag() - a.imag());
  return x > 1e-10 && x < 1. - 1e-10;
}
} // namespace

Curve::Curve(const std::vector<Complex> &vertices, const bool is_closed) : is_closed(is_closed)
{
  const unsigned n = vertices.size();
  AssertThrow(n >= (is_closed ? 3 : 2),
              InvalidInput("a closed curve needs three vertices, and an open one two."));
  std::vector<dealii::Point<2>> points;
  std::vector<dealii::CellData<1>> cells;
  double area = 0.;
  for (unsigned i = 0; i < n; ++i)
  {
    points.emplace_back(vertices[i].real(), vertices[i].imag());
    for (const Complex &other : vertices)
      diameter = std::max(diameter, std::abs(other - vertices[i]));
    if (i + 1 == n && !is_closed)
      break;
    const Segment &edge = edges.emplace_back(Segment::whole(i, vertices[i], vertices[(i + 1) % n]));
    AssertThrow(edge.is_resolved(1e6) && edge.length() > 1e-30 && edge.length() < 1e30,
                InvalidInput("the edge " + std::to_string(i) +
                             " has no length, or one out of range. Give each vertex once."));
    area += (std::conj(edge.ends[0] - vertices[0]) * edge.along).imag();
    cells.emplace_back().vertices = {i, (i + 1) % n};
  }
  for (const Segment &edge : edges)
    for (unsigned i = 0; i < n; ++i)
    {
      const bool is_own = i == edge.edge || i == (edge.edge + 1) % n;
      AssertThrow(
          is_own || !(lies_on(edge, vertices[i]) || (i < edges.size() && crosses(edge, edges[i]))),
          InvalidInput("the curve meets itself at the edge " + std::to_string(edge.edge) + "."));
    }
  AssertThrow(!is_closed || area > 0.,
              InvalidInput("a closed curve must run counterclockwise. Reverse the list."));
  triangulation.create_triangulation(points, cells, {});
}

void Curve::traverse(const std::function<bool(const Iterator &, const Segment &)> &visit) const
{
  const std::function<void(const Iterator &, const Segment &)> descend =
      [&](const Iterator &cell, const Segment &segment)
  {
    if (visit(cell, segment) && cell->has_children())
      for (const unsigned i : {0, 1})
        descend(cell->child(i), segment.half(i));
  };
  for (const auto &cell : triangulation.cell_iterators_on_level(0))
    descend(cell, edges[cell->index()]);
}

std::vector<Curve::Iterator> Curve::cells() const
{
  std::vector<Iterator> result;
  traverse(
      [&](const Iterator &cell, const Segment & /*segment*/)
      {
        if (cell->is_active())
          result.push_back(cell);
        return true;
      });
  return result;
}

Segments Curve::segments(const unsigned levels_up) const
{
  Segments result;
  traverse(
      [&](const Iterator &cell, const Segment &segment)
      {
        const bool is_wanted = cell->max_refinement_depth() <= levels_up;
        if (is_wanted)
          result.push_back(segment);
        return !is_wanted;
      });
  return result;
}

std::string Curve::encode() const
{
  std::string text;
  traverse(
      [&](const Iterator &cell, const Segment & /*segment*/)
      {
        text += cell->has_children() ? '1' : '0';
        return true;
      });
  return text;
}

bool Curve::decode(const std::string &text)
{
  // Each pass refines one level, and skips the descendants that the mesh does not have yet.
  for (bool has_marks = true; has_marks && text.size() <= 2 * std::size_t{max_elements};)
  {
    has_marks = false;
    std::size_t position = 0;
    traverse(
        [&](const Iterator &cell, const Segment & /*segment*/)
        {
          const bool is_split = position < text.size() && text[position] == '1';
          position = std::min(position + 1, text.size());
          if (is_split && cell->is_active())
          {
            cell->set_refine_flag();
            has_marks = true;
            for (int open = 2; open > 0 && position < text.size();)
              open += text[position++] == '1' ? 1 : -1;
          }
          return true;
        });
    triangulation.execute_coarsening_and_refinement();
  }
  return encode() == text;
}
} // namespace hypercircle::bem
