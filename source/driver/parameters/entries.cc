#include "driver/parameters/settings.h"

#include "driver/limits.h"
#include "driver/models/model.h"
#include "driver/text.h"

#include <hypercircle/adapt/marking_rule.h>
#include <hypercircle/core/registry.h>

namespace hypercircle::driver
{
namespace
{
using dealii::ParameterHandler;
using namespace dealii::Patterns;

std::string choices(const std::map<std::string, std::string> &descriptions)
{
  return join_as(
      descriptions, [](const auto &entry) { return entry.first; }, "|");
}

void declare_mesh(ParameterHandler &p)
{
  p.declare_entry("Generator", "hyper_cube", Anything(),
                  "A name for deal.II's GridGenerator::generate_from_name_and_arguments().");
  p.declare_entry("Arguments", "0 : 1 : false", Anything(),
                  "All arguments of the generator, separated by colons.");
  p.declare_entry(
      "File", "", Anything(),
      "A Gmsh, Abaqus, VTK, Medit or UCD file to use in place of the generator, relative to "
      "the parameter file.");
  p.declare_entry(
      "Shapes", "recognise", Selection("recognise|none"),
      "Whether the circles, ellipses, spheres, cylinders, cones and tori on which the nodes of "
      "a mesh file lie are its shape. With none, its cells are the domain.");
  p.declare_entry("Geometry", "", Anything(),
                  "The STEP, IGES or BREP file from which the mesh file was made, relative to the "
                  "parameter file. It gives the shape of the boundary and the interfaces.");
  p.declare_entry("Simplices", "none", Selection("none|diagonal|crossed"),
                  "Cuts each quadrilateral or hexahedron: from its lowest vertex into 2 triangles "
                  "or 6 tetrahedra, or from the centres into 4 or 24.");
  p.declare_entry("Boundary id", "", Anything(),
                  "A formula for the id at the centre of each coarse boundary face. If it is "
                  "empty, the mesh keeps its ids.");
  p.declare_entry("Material id", "", Anything(),
                  "A formula for the id at the centre of each coarse cell. If it is empty, the "
                  "mesh keeps its ids.");
  p.declare_entry("Periodic ids", "", Anything(),
                  "Pairs of boundary ids whose faces are translates of each other along an axis, "
                  "such as 0, 1; 2, 3.");
  p.declare_entry("Distortion", "0", Double(0., 0.5),
                  "Moves each inner coarse vertex by this share of its shortest edge, in the same "
                  "random direction on every run.");
  p.declare_entry("Global refinements", "0", Integer(0, 29),
                  "How often all cells are split at the start.");
  p.declare_entry(
      "Local refinements", "0", Integer(0, 29),
      "How often, after that, the cells whose closure holds the refinement point are split.");
  p.declare_entry("Refinement point", "", List(Double(), 0, 3), "Its coordinates, such as 0, 0.");
}

void declare_problem(ParameterHandler &p)
{
  p.declare_entry("Abbreviations", "", Anything(),
                  "Names for the formulas of this section, such as r = sqrt(x^2 + y^2); s = r^3. "
                  "Each may use earlier ones.");
  p.declare_entry("Reaction", "0", Anything(), "The formula for c, which must not be negative.");
  p.declare_entry("Source", "0", Anything(),
                  "The formula for f. A vector has one for each component, separated by "
                  "semicolons, here and below.");
  p.declare_entry(
      "Dirichlet value", "0", Anything(),
      "The formula for u on all boundary faces that are not Neumann faces, rollers or periodic.");
  p.declare_entry("Neumann ids", "", Anything(),
                  "The boundary ids of the Neumann faces, or their names in the mesh file, "
                  "separated by commas.");
  p.declare_entry("Neumann value", "0", Anything(),
                  "The formula for the normal flux, such as a grad u . n or the traction, on the "
                  "Neumann faces.");
  p.declare_entry("Pressure", "0", Anything(),
                  "For elasticity and plasticity: the formula for a pressure on the Neumann faces. "
                  "It adds -p n to the traction.");
  p.declare_entry("Roller ids", "", Anything(),
                  "For a vector: the boundary ids or names of faces with u . n = 0 and no "
                  "tangential traction, such as planes of symmetry.");
  p.declare_entry("Mean gradient", "", Anything(),
                  "For a periodic cell: u is this times x, plus a periodic part. The numbers are "
                  "separated by semicolons, and for a vector they go row by row.");
  p.declare_entry(
      "Exact solution", "", Anything(),
      "A formula for u, and then for the pressure, if they are known. It fills the error column.");
  p.declare_entry(
      "Exact gradient", "", Anything(),
      "Formulas for the derivatives of u, row by row, separated by semicolons. Without them, "
      "differences of the exact solution serve.");
  p.declare_entry("Exact energy", "", List(Double(0.), 0, 1),
                  "The squared energy norm of u. It fills the error column if the Dirichlet value "
                  "is 0 and no formula is known.");
}

void declare_quantity(ParameterHandler &p)
{
  p.declare_entry(
      "Weight", "0", Anything(),
      "The estimator goal encloses the integral of this formula times u, plus what Boundary weight "
      "and Flux ids add. The section Quantities has means and the values at points.");
  p.declare_entry("Boundary weight", "0", Anything(),
                  "The formula that multiplies u in an integral over the Neumann faces.");
  p.declare_entry("Flux ids", "", Anything(),
                  "The boundary ids or names of the faces over which a grad u . n is "
                  "integrated, or whose force counts.");
  p.declare_entry(
      "Exact value", "", List(Double(), 0, 1),
      "The true value of the quantity, if it is known. It gives the effectivity of goal.");
}

void declare_boundary_block(ParameterHandler &p)
{
  p.enter_subsection("NAME");
  p.declare_entry("Value", "", Anything(),
                  "The formula for u, on faces that may lie inside the mesh. In a vector, the word "
                  "free leaves a component free, and the others are then numbers.");
  p.declare_entry("Flux", "0", Anything(), "The formula for a grad u . n, or for the traction.");
  p.declare_entry("Transfer coefficient", "0", Anything(),
                  "This formula times Ambient - u is added to the flux.");
  p.declare_entry("Ambient", "0", Anything(), "The formula for the value of u outside.");
  p.declare_entry("Pressure", "0", Anything(),
                  "The formula for a pressure p. It adds -p n to the traction.");
  p.declare_entry("Roller", "false", Selection("false|true"),
                  "Whether the faces hold u . n = 0, and leave the body free to slide.");
  p.leave_subsection();
}

void declare_quantity_block(ParameterHandler &p)
{
  p.enter_subsection("NAME");
  p.declare_entry(
      "Of", "value", Selection("value|gradient|flux|strain|stress|inflow|force"),
      "Inflow and force are the integrals of a grad u . n and of the traction over faces. "
      "The others are means, and the flux is a grad u.");
  p.declare_entry("Over", "", Anything(),
                  "Boundary groups or materials, separated by commas, or all. The word boundary or "
                  "material before a name or an id says which is meant.");
  p.declare_entry("Point", "", List(Double(), 0, 3), "Its coordinates, in place of Over.");
  p.declare_entry("Radius", "0", Double(0.),
                  "With Point: the mean is over the part of that ball which is in the domain.");
  p.declare_entry("Component", "", Anything(),
                  "Which entry of a vector or a tensor is meant, such as x or xy.");
  p.declare_entry("Tolerance", "0", Double(0.),
                  "The run goes on until half the width of the interval is below this.");
  p.leave_subsection();
}

void declare_discretization(ParameterHandler &p)
{
  p.declare_entry(
      "Element", "lagrange",
      Selection("lagrange|discontinuous|crouzeix-raviart|raviart-thomas|kouhia-stenberg"),
      "The finite element. For stokes, lagrange is that of Taylor and Hood. For diffusion, "
      "discontinuous is the symmetric interior penalty scheme. The others "
      "are of lowest order, on triangles: two for diffusion, and the last for "
      "elasticity, plasticity and stokes.");
  p.declare_entry("Degree", "1", Integer(1, limits::degree),
                  "The polynomial degree. If it is not set, elasticity and stokes with Lagrange "
                  "elements take 2. On simplices it is 1 or 2. With hp refinement it is the "
                  "first and the lowest.");
  p.declare_entry("Max degree", "8", Integer(1, limits::degree),
                  "The highest degree that hp refinement gives a cell.");
  p.declare_entry(
      "Mapping degree", "auto", Selection("auto|1|2|3|4|5|6|7|8"),
      "The degree of the cells on which a curved problem is solved. With auto it is that of "
      "the element, but at least 2. The bounds hold for the true shape with any degree.");
  p.declare_entry(
      "Quadrature spacing", "0", Double(0.),
      "Large cells are assembled with more Gauss points, about this far apart, for data that they "
      "do not resolve. With 0, all take the degree plus 2 in each direction.");
}

void declare_solver(ParameterHandler &p)
{
  p.declare_entry("Tolerance", "1e-12", Double(1e-16, 1.),
                  "The norm of the residual, over that of the load, at which the solver stops.");
  p.declare_entry("Max Newton steps", "200", Integer(1),
                  "A nonlinear solve that needs more fails.");
}

void declare_estimation(ParameterHandler &p)
{
  p.declare_entry(
      "Estimators", "equilibrated", List(Selection(choices(estimator_descriptions()) + "|none"), 1),
      "The estimators to run side by side. The first drives marking and stopping. If "
      "it is not set, a quantity adds goal. With none, the run solves on the start mesh and ends.");
  declare_estimator_parameters(p);
}

void declare_adaptivity(ParameterHandler &p)
{
  p.declare_entry("Marking", "bulk", Selection(choices(marking_rule_descriptions())),
                  "The rule that chooses the cells to refine.");
  p.declare_entry("Fraction", "0.5", Double(0., 1.),
                  "For bulk, the share of the sum of squared indicators; for maximum, of the "
                  "greatest indicator; for fixed-number, of the cells.");
  p.declare_entry("Coarsening fraction", "0", Double(0., 1.),
                  "The cells with the least indicators, which together hold this share of the sum "
                  "of squares, are coarsened. For quadrilaterals and hexahedra.");
  p.declare_entry("Refinement", "h", Selection("h|hp"),
                  "With hp, a marked cell gets a higher degree where the solution is smooth, and "
                  "is split elsewhere. For quadrilaterals and hexahedra.");
  p.declare_entry("Smoothness threshold", "1.4", Double(0.),
                  "For hp. The solution counts as smooth on a cell whose error is below this times "
                  "the energy norm of its part of highest degree.");
  p.declare_entry("Tolerance", "0", Double(0.),
                  "The run stops once the estimate is below this. With 0 it does not.");
  p.declare_entry("Max cycles", "", List(Integer(1), 0, 1),
                  "The most solves. With 1 nothing is refined. If it is empty, a run with a "
                  "tolerance has no such limit, and any other takes 10.");
  p.declare_entry("Max dofs", "10000000", Double(1.),
                  "The run stops after the first mesh with this many unknowns.");
  p.declare_entry(
      "Perturbation", "0", Double(0.),
      "For triangles. If it is not 0, edges are split up to 0.3 of their length from the middle, "
      "and then all vertices move at random within this radius, which halves in each cycle.");
  declare_marking_rule_parameters(p);
}

void declare_output(ParameterHandler &p)
{
  p.declare_entry("Directory", "output", Anything(),
                  "Where the results go, relative to the working directory.");
  p.declare_entry("Fields", "last", Selection("last|every|none"),
                  "For which cycles VTU files are written.");
  p.declare_entry("Report", "last", Selection("last|none"),
                  "For which cycle report.html is written.");
  p.declare_entry("Checkpoint", "every", Selection("every|none"),
                  "After which cycles the checkpoint for --resume is renewed.");
}
} // namespace

void declare_entries(ParameterHandler &parameters)
{
  parameters.declare_entry("Dimension", "2", Integer(2, 3),
                           "The dimension of the domain. If it is not set, a mesh file gives it.");
  parameters.declare_entry("Model", "diffusion",
                           Selection(join_as(model_types(), std::mem_fn(&ModelType::name), "|")),
                           "The equation to solve. The models symm, hypersingular and transmission "
                           "use boundary elements.");
  parameters.declare_entry("Plugins", "", Anything(),
                           "Shared libraries with further estimators or marking rules, relative to "
                           "the parameter file and separated by commas.");
  for (const auto &[name, declare] : {std::pair{"Mesh", &declare_mesh},
                                      {"Problem", declare_problem},
                                      {"Quantity", declare_quantity},
                                      {"Boundaries", declare_boundary_block},
                                      {"Quantities", declare_quantity_block},
                                      {"Discretization", declare_discretization},
                                      {"Solver", declare_solver},
                                      {"Estimation", declare_estimation},
                                      {"Adaptivity", declare_adaptivity},
                                      {"Output", declare_output}})
  {
    parameters.enter_subsection(name);
    declare(parameters);
    parameters.leave_subsection();
  }
  for (const ModelType &type : model_types())
    if (type.declare_entries != nullptr)
      type.declare_entries(parameters);
}
} // namespace hypercircle::driver
