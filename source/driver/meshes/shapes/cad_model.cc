#include "driver/meshes/shapes/cad_model.h"

#include "driver/files.h"
#include "driver/limits.h"
#include "driver/text.h"

#ifdef DEAL_II_WITH_OPENCASCADE
#include <deal.II/opencascade/utilities.h>

#include <BRepAdaptor_Curve.hxx>
#include <BRepAdaptor_Surface.hxx>
#include <BRepBndLib.hxx>
#include <BRepBuilderAPI_Transform.hxx>
#include <BRepTools.hxx>
#include <BRep_Builder.hxx>
#include <BRep_Tool.hxx>
#include <Bnd_Box.hxx>
#include <Geom_Curve.hxx>
#include <Geom_Surface.hxx>
#include <Message.hxx>
#include <Message_Messenger.hxx>
#include <TopExp.hxx>
#include <TopTools_IndexedMapOfShape.hxx>
#include <TopoDS.hxx>
#endif

namespace hypercircle::driver
{
using internal::cross;
using internal::dot;
using internal::length;

#ifdef DEAL_II_WITH_OPENCASCADE
namespace
{
template <typename Point>
Coordinates from_cad(const Point &x)
{
  return {x.X(), x.Y(), x.Z()};
}

/**
 * A curve or a surface by its parameters. OpenCASCADE's projections search the whole of it each
 * time and stop at 1e-7 or so. Newton's method from the nearest of some samples is far quicker, and
 * reaches rounding.
 */
class Parametric : public Locus
{
public:
  using Parameters = std::array<double, 2>;

  /// The point, its derivatives, and its second ones by uu, vv and uv. A curve has none by v.
  struct Jet
  {
    Coordinates x, u, v, uu, vv, uv;
  };

  Parametric(std::function<Jet(const Parameters &)> evaluate, const Parameters &low,
             const Parameters &high)
      : evaluate(std::move(evaluate)), low(low), high(high)
  {
    const unsigned n_rows = low[1] == high[1] ? 1 : 32;
    const unsigned n_columns = n_rows == 1 ? 512 : 32;
    for (unsigned j = 0; j < n_rows; ++j)
      for (unsigned i = 0; i < n_columns; ++i)
      {
        const Parameters at = {low[0] + (high[0] - low[0]) * (i + 0.5) / n_columns,
                               low[1] + (high[1] - low[1]) * (j + 0.5) / n_rows};
        samples.emplace_back(this->evaluate(at).x, at);
      }
  }

  Foot foot(const Coordinates &x) const override
  {
    Parameters at{};
    double least = std::numeric_limits<double>::max();
    for (const auto &[point, parameters] : samples)
      if (const double squared = dot(point - x, point - x); squared < least)
        std::tie(least, at) = std::pair(squared, parameters);
    Jet jet = evaluate(at);
    for (unsigned step = 0; step < 30; ++step)
    {
      const Parameters change = newton_step(jet, x - jet.x);
      bool has_converged = true;
      for (unsigned d = 0; d < 2; ++d)
      {
        // A spline goes on smoothly a little beyond its ends.
        const double range = high[d] - low[d];
        at[d] = std::clamp(at[d] + std::clamp(change[d], -range / 16., range / 16.),
                           low[d] - range / 16., high[d] + range / 16.);
        has_converged = has_converged && std::abs(change[d]) <= 1e-10 * range;
      }
      jet = evaluate(at);
      if (has_converged)
        break;
    }
    const Coordinates normal = cross(jet.u, low[1] == high[1] ? Coordinates{0., 0., 1.} : jet.v);
    return {jet.x, length(normal) > 0. ? unit(normal) : normal};
  }

private:
  static Parameters newton_step(const Jet &jet, const Coordinates &miss)
  {
    // This keeps the matrix regular on a curve and at a pole.
    const double floor = 1e-14 * (dot(jet.u, jet.u) + dot(jet.v, jet.v));
    for (const double curvature : {1., 0.})
    {
      const double a = dot(jet.u, jet.u) - curvature * dot(miss, jet.uu) + floor;
      const double b = dot(jet.u, jet.v) - curvature * dot(miss, jet.uv);
      const double c = dot(jet.v, jet.v) - curvature * dot(miss, jet.vv) + floor;
      if (const double determinant = a * c - b * b; a > 0. && determinant > 0.)
        return {(c * dot(miss, jet.u) - b * dot(miss, jet.v)) / determinant,
                (a * dot(miss, jet.v) - b * dot(miss, jet.u)) / determinant};
    }
    return {};
  }

  const std::function<Jet(const Parameters &)> evaluate;
  const Parameters low, high;
  std::vector<std::pair<Coordinates, Parameters>> samples;
};

SharedLocus locus_of(const TopoDS_Face &face, bool &is_flat)
{
  using Kind = SimpleSurface::Kind;
  const BRepAdaptor_Surface adaptor(face);
  const auto simple = [](const Kind kind, const auto &surface, const Coordinates &sizes)
  {
    return std::make_shared<SimpleSurface>(kind, from_cad(surface.Location()),
                                           from_cad(surface.Position().Direction()), sizes);
  };
  is_flat = adaptor.GetType() == GeomAbs_Plane;
  switch (adaptor.GetType())
  {
  case GeomAbs_Plane:
    return simple(Kind::plane, adaptor.Plane(), {});
  case GeomAbs_Cylinder:
    return simple(Kind::cylinder, adaptor.Cylinder(), {adaptor.Cylinder().Radius()});
  case GeomAbs_Cone:
    return simple(Kind::cone, adaptor.Cone(),
                  {adaptor.Cone().RefRadius(), std::tan(adaptor.Cone().SemiAngle())});
  case GeomAbs_Sphere:
    return simple(Kind::sphere, adaptor.Sphere(), {adaptor.Sphere().Radius()});
  case GeomAbs_Torus:
    return simple(Kind::torus, adaptor.Torus(),
                  {adaptor.Torus().MajorRadius(), adaptor.Torus().MinorRadius()});
  default:
    const auto evaluate = [surface = BRep_Tool::Surface(face)](const Parametric::Parameters &at)
    {
      gp_Pnt x;
      std::array<gp_Vec, 5> d;
      surface->D2(at[0], at[1], x, d[0], d[1], d[2], d[3], d[4]);
      return Parametric::Jet{from_cad(x),    from_cad(d[0]), from_cad(d[1]),
                             from_cad(d[2]), from_cad(d[3]), from_cad(d[4])};
    };
    return std::make_shared<Parametric>(
        evaluate, Parametric::Parameters{adaptor.FirstUParameter(), adaptor.FirstVParameter()},
        Parametric::Parameters{adaptor.LastUParameter(), adaptor.LastVParameter()});
  }
}

/// In 2D, z does not count.
SharedLocus locus_of(const TopoDS_Edge &edge, const unsigned dim, bool &is_flat)
{
  is_flat = BRepAdaptor_Curve(edge).GetType() == GeomAbs_Line;
  double first = 0.;
  double last = 0.;
  const Handle(Geom_Curve) curve = BRep_Tool::Curve(edge, first, last);
  if (curve.IsNull())
    return nullptr;
  const auto evaluate = [curve, dim](const Parametric::Parameters &at)
  {
    gp_Pnt x;
    std::array<gp_Vec, 2> d;
    curve->D2(at[0], x, d[0], d[1]);
    Parametric::Jet jet{from_cad(x), from_cad(d[0]), {}, from_cad(d[1]), {}, {}};
    if (dim == 2)
      jet.x[2] = jet.u[2] = jet.uu[2] = 0.;
    return jet;
  };
  return std::make_shared<Parametric>(evaluate, Parametric::Parameters{first, 0.},
                                      Parametric::Parameters{last, 0.});
}

TopoDS_Shape read_shape(const std::string &path)
{
  // OpenCASCADE would print its progress.
  Message::DefaultMessenger()->ChangePrinters().Clear();
  const std::string start = read_file(path, limits::mesh_file_bytes).substr(0, 400);
  TopoDS_Shape shape;
  try
  {
    if (start.find("ISO-10303") != std::string::npos)
      shape = dealii::OpenCASCADE::read_STEP(path, 1.);
    else if (start.find("CASCADE Topology") != std::string::npos)
      BRepTools::Read(shape, path.c_str(), BRep_Builder());
    else if (start.size() > 72 && start[72] == 'S')
      shape = dealii::OpenCASCADE::read_IGES(path, 1.);
  }
  catch (const dealii::ExceptionBase &)
  {
    shape.Nullify();
  }
  if (shape.IsNull() && start.rfind("\xEF\xBB\xBF", 0) == 0)
    refuse("it starts with a byte order mark, which OpenCASCADE cannot read. Save it without one.");
  if (shape.IsNull())
    refuse("OpenCASCADE finds no shape in it. It must be a STEP, IGES or BREP file.");
  return shape;
}

std::pair<Coordinates, Coordinates> box_of(const TopoDS_Shape &shape)
{
  Bnd_Box box;
  BRepBndLib::Add(shape, box, false);
  return {from_cad(box.CornerMin()), from_cad(box.CornerMax())};
}

/// OpenCASCADE converts to millimetres, and a mesh generator may have converted to another unit.
TopoDS_Shape in_units_of_mesh(const TopoDS_Shape &shape, const double mesh_size)
{
  Bnd_Box box;
  BRepBndLib::AddOptimal(shape, box, false);
  const auto mismatch = [&](const double factor)
  { return std::abs(std::log(factor * std::sqrt(box.SquareExtent()) / mesh_size)); };
  for (const double factor : {1e-3, 1e-1, 1. / 25.4, 1. / 304.8, 1e3})
    if (mismatch(factor) < 0.2)
    {
      gp_Trsf scaling;
      scaling.SetScale({}, factor);
      return BRepBuilderAPI_Transform(shape, scaling, true).Shape();
    }
  return shape;
}
} // namespace

CadModel::CadModel(const std::string &path, const unsigned dim, const double mesh_size)
    : dim(dim), tolerance(1e-6 * mesh_size)
{
  try
  {
    const TopoDS_Shape shape = in_units_of_mesh(read_shape(path), mesh_size);
    TopTools_IndexedMapOfShape parts;
    TopExp::MapShapes(shape, TopAbs_EDGE, parts);
    if (dim == 3)
      TopExp::MapShapes(shape, TopAbs_FACE, parts);
    for (int i = 1; i <= parts.Extent(); ++i)
    {
      const bool is_face = parts(i).ShapeType() == TopAbs_FACE;
      Part part{};
      part.locus = is_face ? locus_of(TopoDS::Face(parts(i)), part.is_flat)
                           : locus_of(TopoDS::Edge(parts(i)), dim, part.is_flat);
      if (!part.locus)
        continue;
      std::tie(part.low, part.high) = box_of(parts(i));
      if (!is_face)
        tolerance = std::max(tolerance, std::min(2. * BRep_Tool::Tolerance(TopoDS::Edge(parts(i))),
                                                 1e-4 * mesh_size));
      (is_face ? faces : edges).push_back(std::move(part));
    }
  }
  catch (const Standard_Failure &failure)
  {
    refuse(std::string("OpenCASCADE cannot read it: ") + failure.GetMessageString() + ".");
  }
}
#else
CadModel::CadModel(const std::string & /*path*/, const unsigned dim, const double /*mesh_size*/)
    : dim(dim)
{
  refuse("this deal.II has no OpenCASCADE, which would read it.");
}
#endif

const CadModel::Part *CadModel::find(const Evidence &facet) const
{
  const auto holds = [&](const Part &part, const Evidence::Node &node)
  {
    const double margin = tolerance + node.tolerance;
    for (unsigned d = 0; d < dim; ++d)
      if (node.position[d] < part.low[d] - margin || node.position[d] > part.high[d] + margin)
        return false;
    return part.locus->distance(node.position) <= margin;
  };
  const Part *best = nullptr;
  double least = std::numeric_limits<double>::max();
  for (const Part &part : facet.is_curve ? edges : faces)
    if (std::all_of(facet.nodes.begin(), facet.nodes.end(),
                    [&](const Evidence::Node &node) { return holds(part, node); }))
      if (const double distance = part.locus->distance(facet.chords[0].centre); distance < least)
        std::tie(best, least) = std::pair(&part, distance);
  return best;
}
} // namespace hypercircle::driver
