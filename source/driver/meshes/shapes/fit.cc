#include "driver/meshes/shapes/fit.h"

#include "algebra/matrix.h"

#include <algorithm>

namespace hypercircle::driver
{
using internal::cross;
using internal::dot;
using internal::Eigensystem;
using internal::Indices;
using internal::length;
using internal::Matrix;
using internal::SmallMatrix;

namespace
{
using SurfaceKind = SimpleSurface::Kind;

void add_outer_product(SmallMatrix<double> &sum, const Coordinates &a, const Coordinates &b)
{
  for (unsigned d = 0; d < 3; ++d)
    sum[d] = sum[d] + a[d] * b;
}

/// The centre, the size and the principal axes of the nodes.
struct Cloud
{
  explicit Cloud(const Evidence &piece)
  {
    const double share = 1. / static_cast<double>(piece.nodes.size());
    for (const Evidence::Node &node : piece.nodes)
      centre = centre + share * (node.position - piece.nodes[0].position);
    centre = centre + piece.nodes[0].position;
    Coordinates farthest{};
    for (const Evidence::Node &node : piece.nodes)
      if (length(node.position - centre) > length(farthest))
        farthest = node.position - centre;
    size = length(farthest);

    // Eigenvectors would lose the digits of a narrow piece.
    longest = unit(farthest);
    for (const Evidence::Node &node : piece.nodes)
      if (const Coordinates own = cross(longest, node.position - centre);
          length(own) > length(normal))
        normal = own;
    normal = length(normal) > 0. ? unit(normal) : Coordinates{0., 0., 1.};
  }

  Coordinates centre{}, longest{}, normal{};
  double size = 0.;
};

/// The least-squares solution of least norm, for rows that end with their right-hand side.
template <typename Row>
std::vector<double> least_squares(const std::size_t n_rows, const Row &row_at)
{
  const unsigned n = row_at(0).size() - 1;
  Matrix normal(n, n);
  Matrix right(n, 1);
  for (std::size_t k = 0; k < n_rows; ++k)
  {
    const auto row = row_at(k);
    for (unsigned i = 0; i < n; ++i)
    {
      right(i, 0) += row[i] * row[n];
      for (unsigned j = 0; j < n; ++j)
        normal(i, j) += row[i] * row[j];
    }
  }
  const Matrix solution = internal::PseudoInverse(normal).inverse * right;
  return {solution.data(), solution.data() + n};
}

/// The centre and the radius of the sphere or circle whose equation these points fit best.
std::pair<Coordinates, double> guess_sphere(const std::vector<Coordinates> &x)
{
  const std::vector<double> c = least_squares(
      x.size(),
      [&](const std::size_t k) {
        return std::array{2. * x[k][0], 2. * x[k][1], 2. * x[k][2], 1., dot(x[k], x[k])};
      });
  const Coordinates centre = {c[0], c[1], c[2]};
  return {centre, std::sqrt(c[3] + dot(centre, centre))};
}

/// First guesses of surfaces, from fits of their equations and from the normals of the chords.
class Guesses
{
public:
  Guesses(const Evidence &piece, const Cloud &cloud) : piece(piece), cloud(cloud) {}

  SimpleSurface sphere() const
  {
    const auto [centre, radius] =
        guess_sphere(in_frame({{{1., 0., 0.}, {0., 1., 0.}, {0., 0., 1.}}}, cloud.centre));
    return {SurfaceKind::sphere,
            cloud.centre + cloud.size * centre,
            {0., 0., 1.},
            {cloud.size * radius}};
  }

  SimpleSurface cylinder(const Coordinates &axis) const
  {
    const SmallMatrix<double> frame = frame_of(axis);
    const auto [centre, radius] = guess_sphere(in_frame({frame[0], frame[1], {}}, cloud.centre));
    return {SurfaceKind::cylinder,
            cloud.centre + cloud.size * (centre[0] * frame[0] + centre[1] * frame[1]),
            axis,
            {cloud.size * radius}};
  }

  SimpleSurface elliptic_cylinder(const Coordinates &axis) const
  {
    // The equation is (1 + c0) x^2 + 2 c1 x y + (1 - c0) y^2 = 2 c2 x + 2 c3 y + c4.
    const SmallMatrix<double> frame = frame_of(axis);
    const std::vector<Coordinates> points = in_frame({frame[0], frame[1], {}}, cloud.centre);
    const std::vector<double> c = least_squares(
        points.size(),
        [&](const std::size_t k)
        {
          const auto [x, y, z] = points[k];
          return std::array{y * y - x * x, -2. * x * y, 2. * x, 2. * y, 1., x * x + y * y};
        });
    const double excess = std::hypot(c[0], c[1]);
    const double x = ((1. - c[0]) * c[2] - c[1] * c[3]) / (1. - excess * excess);
    const double y = ((1. + c[0]) * c[3] - c[1] * c[2]) / (1. - excess * excess);
    const double level = c[4] + c[2] * x + c[3] * y;
    Coordinates sizes = {cloud.size * std::sqrt(level / (1. + excess)),
                         cloud.size * std::sqrt(level / (1. - excess)),
                         std::atan2(c[1], c[0]) / 2.};
    if (std::abs(sizes[2]) > M_PI_4) // So an upright ellipse has the round angle 0 too.
      sizes = {sizes[1], sizes[0], sizes[2] - std::copysign(M_PI_2, sizes[2])};
    return {SurfaceKind::elliptic_cylinder,
            cloud.centre + cloud.size * (x * frame[0] + y * frame[1]), axis, sizes};
  }

  /// The direction to which all normals are nearly perpendicular.
  Coordinates ruling() const
  {
    SmallMatrix<double> sum{};
    for (const Evidence::Chord &chord : piece.chords)
      add_outer_product(sum, chord.direction, chord.direction);
    return Eigensystem(3, sum).vectors[0];
  }

  /// Cones or tori. All normals of such a surface meet its axis, which is a linear condition on the
  /// direction and the moment of that. Rough normals leave three candidates.
  std::vector<SimpleSurface> of_revolution(const SurfaceKind kind) const
  {
    const auto moment_of = [&](const Evidence::Chord &chord)
    { return cross((1. / cloud.size) * (chord.centre - cloud.centre), chord.direction); };
    SmallMatrix<double> to_moment{}; // Row d is the best moment of the direction d.
    for (unsigned d = 0; d < 3; ++d)
    {
      const std::vector<double> c =
          least_squares(piece.chords.size(),
                        [&](const std::size_t k)
                        {
                          const Coordinates &n = piece.chords[k].direction;
                          return std::array{n[0], n[1], n[2], -moment_of(piece.chords[k])[d]};
                        });
      to_moment[d] = {c[0], c[1], c[2]};
    }
    SmallMatrix<double> sum{};
    for (const Evidence::Chord &chord : piece.chords)
    {
      const Coordinates miss = moment_of(chord) + to_moment * chord.direction;
      add_outer_product(sum, miss, miss);
    }

    std::vector<SimpleSurface> surfaces;
    for (const Coordinates &axis : Eigensystem(3, sum).vectors)
    {
      const Coordinates moment =
          axis[0] * to_moment[0] + axis[1] * to_moment[1] + axis[2] * to_moment[2];
      surfaces.push_back(round_axis(kind, cloud.centre + cloud.size * cross(axis, moment), axis));
    }
    return surfaces;
  }

private:
  static SmallMatrix<double> frame_of(const Coordinates &axis)
  {
    return SimpleSurface(SurfaceKind::plane, {}, axis).frame();
  }

  /// The nodes, in units of the size of the piece.
  std::vector<Coordinates> in_frame(const SmallMatrix<double> &frame,
                                    const Coordinates &origin) const
  {
    std::vector<Coordinates> points;
    points.reserve(piece.nodes.size());
    for (const Evidence::Node &node : piece.nodes)
      points.push_back((1. / cloud.size) * (frame * (node.position - origin)));
    return points;
  }

  SimpleSurface round_axis(const SurfaceKind kind, const Coordinates &origin,
                           const Coordinates &axis) const
  {
    std::vector<Coordinates> x = in_frame(frame_of(axis), origin);
    for (Coordinates &point : x)
      point = {std::hypot(point[0], point[1]), point[2], 0.};
    if (kind == SurfaceKind::torus)
    {
      const auto [centre, radius] = guess_sphere(x);
      return {kind,
              origin + cloud.size * centre[1] * axis,
              axis,
              {cloud.size * centre[0], cloud.size * radius}};
    }
    const std::vector<double> c = least_squares(x.size(),
                                                [&](const std::size_t k) {
                                                  return std::array{1., x[k][1], x[k][0]};
                                                });
    return {kind, origin, axis, {cloud.size * c[0], c[1]}};
  }

  const Evidence &piece;
  const Cloud &cloud;
};

/// Fits the numbers of a surface to some nodes, by the method of Gauss and Newton.
class Refinement
{
public:
  Refinement(const Evidence &piece, const double size)
      : nodes(piece.nodes), size(size), is_curve(piece.is_curve)
  {
    for (const Evidence::Node &node : nodes)
      least_tolerance = std::min(least_tolerance, node.tolerance);
  }

  /// The numbers that a fit may change: 0 to 2 stand for the sizes, 3 to 5 for the centre, and 6 to
  /// 8 for the axis. One coordinate of the axis is left out, and one of a point that may slide
  /// along it. The axis is scaled so that its greatest coordinate is 1 or -1.
  Indices unknowns(SimpleSurface &surface) const
  {
    const SurfaceKind kind = surface.kind;
    const Coordinates axis = surface.axis;
    const unsigned along =
        std::max_element(axis.begin(), axis.end(),
                         [](const double a, const double b) { return std::abs(a) < std::abs(b); }) -
        axis.begin();
    const bool has_sense = kind == SurfaceKind::cone || kind == SurfaceKind::elliptic_cylinder;
    surface.axis = (1. / (has_sense ? std::abs(axis[along]) : axis[along])) * axis;
    Indices list;
    for (unsigned d = 0; d < 3 && kind != SurfaceKind::sphere && !is_curve; ++d)
      if (d != along)
        list.push_back(6 + d);
    for (unsigned d = 0; d < 3; ++d)
      if (d != along || kind == SurfaceKind::sphere || kind == SurfaceKind::torus)
        list.push_back(3 + d);
    const unsigned n_sizes = kind == SurfaceKind::elliptic_cylinder                    ? 3
                             : kind == SurfaceKind::cone || kind == SurfaceKind::torus ? 2
                                                                                       : 1;
    for (unsigned i = n_sizes; i-- > 0;)
      list.push_back(i);
    return list;
  }

  /// Returns the root mean square of the weighted distances.
  double improve(SimpleSurface &surface, const Indices &unknowns) const
  {
    std::vector<double> misses = misses_of(surface);
    double misfit = root_mean_square(misses);
    for (unsigned step = 0; step < 40 && !unknowns.empty() && std::isfinite(misfit); ++step)
    {
      const std::vector<double> change = newton_step(surface, unknowns, misses);
      const double before = misfit;
      for (unsigned halvings = 0; halvings < 8 && misfit == before; ++halvings)
      {
        SimpleSurface moved = surface;
        for (std::size_t i = 0; i < unknowns.size(); ++i)
          number(moved, unknowns[i]) +=
              std::ldexp(change[i], -static_cast<int>(halvings)) * unit_of(surface, unknowns[i]);
        if (std::vector<double> others = misses_of(moved); root_mean_square(others) < misfit)
        {
          surface = moved;
          misses = std::move(others);
          misfit = root_mean_square(misses);
        }
      }
      if (misfit > 0.99 * before)
        break;
    }
    return misfit;
  }

  /// Gives each number the fewest digits with which the surface fits about as well.
  void round_numbers(SimpleSurface &surface, Indices unknowns) const
  {
    const double misfit =
        std::max(improve(surface, unknowns), 2e-16 * (size + length(surface.centre)));
    for (const unsigned index : Indices(unknowns))
    {
      Indices others;
      std::remove_copy(unknowns.begin(), unknowns.end(), std::back_inserter(others), index);
      const double noise = misfit / size * unit_of(surface, index);
      const double value = number(surface, index);
      // A number is round only if it has far fewer digits than the nodes determine.
      for (int digits = -static_cast<int>(std::ceil(std::log10(unit_of(surface, index))));
           std::pow(10., -digits) > 1e3 * noise; ++digits)
      {
        const double factor = std::pow(10., std::abs(digits));
        SimpleSurface rounded = surface;
        number(rounded, index) = (digits < 0 ? std::round(value / factor) * factor
                                             : std::round(value * factor) / factor) +
                                 0.;
        if (std::abs(number(rounded, index) - value) < 300. * noise &&
            improve(rounded, others) < 2. * misfit)
        {
          surface = rounded;
          unknowns = others;
          break;
        }
      }
    }
  }

private:
  static double &number(SimpleSurface &surface, const unsigned index)
  {
    return (index < 3 ? surface.sizes : index < 6 ? surface.centre : surface.axis).at(index % 3);
  }

  /// The size of the piece for a length, and 1 for a direction, an angle or a slope.
  double unit_of(const SimpleSurface &surface, const unsigned index) const
  {
    return index >= 6 || index == 2 || (index == 1 && surface.kind == SurfaceKind::cone) ? 1.
                                                                                         : size;
  }

  static double root_mean_square(const std::vector<double> &values)
  {
    double sum = 0.;
    for (const double value : values)
      sum += value * value;
    return std::sqrt(sum / static_cast<double>(values.size()));
  }

  std::vector<double> misses_of(const SimpleSurface &surface) const
  {
    std::vector<double> misses;
    misses.reserve(nodes.size());
    for (const Evidence::Node &node : nodes)
    {
      const Locus::Foot foot = surface.foot(node.position);
      misses.push_back(std::max(least_tolerance / node.tolerance, 1e-3) *
                       dot(node.position - foot.point, foot.normal));
    }
    return misses;
  }

  std::vector<double> newton_step(const SimpleSurface &surface, const Indices &unknowns,
                                  const std::vector<double> &misses) const
  {
    constexpr double step = 1e-6;
    std::vector<std::vector<double>> nearby;
    for (const unsigned index : unknowns)
    {
      SimpleSurface moved = surface;
      number(moved, index) += step * unit_of(surface, index);
      nearby.push_back(misses_of(moved));
    }
    return least_squares(nodes.size(),
                         [&](const std::size_t k)
                         {
                           std::vector<double> row(unknowns.size() + 1, -misses[k] / size);
                           for (std::size_t i = 0; i < unknowns.size(); ++i)
                             row[i] = (nearby[i][k] - misses[k]) / (step * size);
                           return row;
                         });
  }

  const std::vector<Evidence::Node> &nodes;
  const double size;
  const bool is_curve;
  double least_tolerance = std::numeric_limits<double>::max();
};

/// Every so many of a list, so that a fit takes no longer on a fine mesh.
template <typename T>
std::vector<T> thinned(const std::vector<T> &list)
{
  constexpr std::size_t most = 500;
  std::vector<T> result(std::min(list.size(), most));
  for (std::size_t i = 0; i < result.size(); ++i)
    result[i] = list[i * list.size() / result.size()];
  return result;
}

/// Whether the chords run along the surface, and do not cut across it.
bool follows(const Evidence &piece, const SimpleSurface &surface)
{
  return std::all_of(piece.chords.begin(), piece.chords.end(),
                     [&](const Evidence::Chord &chord)
                     {
                       const double cosine =
                           std::abs(dot(chord.direction, surface.foot(chord.centre).normal));
                       return piece.is_curve ? cosine < 0.7 : cosine > 0.3;
                     });
}
} // namespace

bool Evidence::lies_on(const Locus &locus) const
{
  return std::all_of(nodes.begin(), nodes.end(),
                     [&](const Node &node)
                     { return locus.distance(node.position) <= node.tolerance; });
}

SimpleSurface fit_plane(const Evidence &piece)
{
  const Cloud cloud(piece);
  return {SurfaceKind::plane, cloud.centre, cloud.normal};
}

bool is_flat(const Evidence &piece)
{
  // The line or plane goes through some of the nodes, which adds their errors.
  const Cloud cloud(piece);
  return std::all_of(piece.nodes.begin(), piece.nodes.end(),
                     [&](const Evidence::Node &node)
                     {
                       const Coordinates ray = node.position - cloud.centre;
                       return (piece.is_curve
                                   ? length(cross(ray, cloud.longest))
                                   : std::abs(dot(ray, cloud.normal))) <= 3. * node.tolerance;
                     });
}

std::optional<SimpleSurface> fit_surface(const Evidence &piece,
                                         const std::optional<SimpleSurface> &plane)
{
  const Evidence some{thinned(piece.nodes), thinned(piece.chords), piece.is_curve};
  const Cloud cloud(some);
  const Guesses guesses(some, cloud);
  const Coordinates ruling = plane ? plane->axis : guesses.ruling();

  // A band of one cell between two circles fits a sphere too, so the ruled surfaces come first.
  std::vector<SimpleSurface> candidates = {guesses.cylinder(ruling)};
  const auto add = [&](const std::vector<SimpleSurface> &more)
  { candidates.insert(candidates.end(), more.begin(), more.end()); };
  if (!plane)
  {
    add(guesses.of_revolution(SurfaceKind::cone));
    add({guesses.sphere()});
  }
  add({guesses.elliptic_cylinder(ruling)});
  if (!plane)
    add(guesses.of_revolution(SurfaceKind::torus));

  const Refinement refinement(some, cloud.size);
  for (SimpleSurface &surface : candidates)
  {
    const Indices unknowns = refinement.unknowns(surface);
    if (piece.nodes.size() < (piece.is_vouched_for ? unknowns.size() + 2 : 2 * unknowns.size() + 1))
      continue;
    refinement.improve(surface, unknowns);
    if (!piece.lies_on(surface) || !follows(piece, surface))
      continue;
    SimpleSurface rounded = surface;
    refinement.round_numbers(rounded, unknowns);
    return piece.lies_on(rounded) ? rounded : surface;
  }
  return {};
}
} // namespace hypercircle::driver
