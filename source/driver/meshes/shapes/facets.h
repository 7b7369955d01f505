#ifndef HYPERCIRCLE_DRIVER_MESHES_SHAPES_FACETS_H
#define HYPERCIRCLE_DRIVER_MESHES_SHAPES_FACETS_H

#include "driver/meshes/input/node_positions.h"
#include "driver/meshes/shapes/fit.h"

#include <boost/container/static_vector.hpp>

namespace hypercircle::driver
{
/// A face or an edge of a coarse mesh that may be curved.
struct Facet
{
  /// The vertices of the facet, in their order round it.
  boost::container::static_vector<unsigned, 4> vertices;
  /// The middle node of each edge of the facet, in order, if it is curved and of second order.
  boost::container::static_vector<Coordinates, 5> middles;
  /// Facets that differ in this lie on different pieces, unless one shape is found for both.
  std::array<std::int64_t, 3> label{};
  RawMesh::Entity entity; ///< The curve or surface of the mesh generator, if the file tells it.
};

/// Facets that lie on one smooth curve or surface.
struct SmoothPiece
{
  std::vector<unsigned> facets;
  bool is_flat = false;
  SharedLocus locus; ///< Null if the piece is flat, or if its shape is not known.
  /// The locus in words for the user, such as "a circle of radius 1 about (0, 0)".
  std::string description;
};

/// A list of facets of one dimension, and how they lie to each other. It refers to the positions.
class Facets
{
public:
  /// A vertex or an edge, by its sorted vertices, with the facets that meet in it.
  using Ridges = std::map<std::pair<unsigned, unsigned>, std::vector<unsigned>>;

  Facets(unsigned space_dim, const std::vector<Coordinates> &positions, const Rounding &rounding,
         std::vector<Facet> facets);

  /// Groups some facets into smooth pieces, and recognises the shapes of those. doc/shape.md has
  /// the rules.
  std::vector<SmoothPiece> recognise(const std::vector<unsigned> &some) const;

  Evidence evidence(const std::vector<unsigned> &some) const;
  Evidence::Chord chord(unsigned facet) const;

  /// About how far the true shape may lie from a facet, judged by how its neighbours turn.
  double gap(unsigned facet) const;
  /// The length or the area of a facet.
  double measure(unsigned facet) const;

  const std::vector<Facet> list;
  Ridges ridges;

private:
  /// Two facets with one label that meet in a ridge, and no others with them.
  struct Hinge
  {
    unsigned other;
    std::pair<unsigned, unsigned> ridge;
    double turn;   ///< The angle between the two, less what their own curves explain.
    bool is_level; ///< They lie in one plane or on one line, within the digits of the file.
  };

  void add_hinge(const Ridges::value_type &ridge);
  double bend(unsigned facet) const;
  double tolerance(const Coordinates &x) const;
  /// The parts of a set of facets that the hinges which are @p wanted connect.
  std::vector<std::vector<unsigned>>
  connect(const std::vector<unsigned> &some,
          const std::function<bool(const Hinge &)> &wanted) const;
  /// Whether a facet meets one of the others at a gentle turn.
  bool continues(unsigned facet, const std::vector<unsigned> &others) const;
  SmoothPiece fit(std::vector<unsigned> some, bool is_vouched_for) const;
  void split(const std::vector<unsigned> &some, double corner_angle,
             std::vector<SmoothPiece> &pieces) const;
  void merge(std::vector<SmoothPiece> &pieces) const;

  const unsigned space_dim;
  const std::vector<Coordinates> &positions;
  const Rounding &rounding;
  /// About the diameter of the mesh, which scales the tolerances of positions.
  double size = 0.;
  std::vector<std::vector<Hinge>> hinges; ///< By facet.
};
} // namespace hypercircle::driver

#endif
