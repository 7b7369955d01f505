#ifndef HYPERCIRCLE_DRIVER_COMPUTATION_H
#define HYPERCIRCLE_DRIVER_COMPUTATION_H

#include "driver/meshes/coarse_mesh.h"
#include "driver/output/console.h"
#include "driver/output/history.h"
#include "driver/output/output_directory.h"
#include "driver/output/report.h"
#include "driver/solvers/discretization/solver.h"
#include "driver/solvers/error/true_error.h"

#include <hypercircle/core/estimate.h>

namespace hypercircle::driver
{
/// A mesh with a solution on it, as the adaptive loop sees them. All members are collective.
template <int dim>
class Computation
{
public:
  using Estimates = std::vector<Estimate<dim>>;
  using Announce = std::function<void(const char *phase)>;

  virtual ~Computation() = default;

  /// What the run has understood of the coarse mesh and its conditions.
  virtual std::string description(bool in_full) const = 0;

  virtual bool knows_error() const = 0;
  /// The optimal rate in the unknowns, as a fraction. It is zero if there is none.
  virtual std::pair<unsigned, unsigned> optimal_rate() const = 0;

  /// One of these two comes first. The second returns the history so far, and leaves a solution.
  virtual void start() = 0;
  virtual std::vector<Row> resume(const Path &checkpoint) = 0;

  virtual models::SolveReport solve(const Announce &announce) = 0;
  virtual std::uint64_t n_cells() const = 0;
  virtual std::uint64_t n_dofs() const = 0;
  virtual std::size_t n_time_steps() const { return 0; }
  virtual models::Measures measure(bool with_error) const = 0;
  /// By the k-th of Estimation/Estimators.
  virtual Estimate<dim> estimate(std::size_t k) const = 0;
  /// For the k-th block of the section Quantities.
  virtual Estimate<dim> enclose(std::size_t /*k*/) const { return {}; }

  /// Returns why the mesh cannot be refined, or an empty text.
  virtual std::string mark(const Estimates &estimates) = 0;
  virtual void refine(unsigned finished_cycle) = 0;

  virtual void write_checkpoint(const Path &path, const History &history) const = 0;
  virtual void write_fields(const Path &directory, unsigned cycle,
                            const Estimates &estimates) const = 0;
  /// The solution alone, if its estimate can take long.
  virtual void write_solution(const Path & /*file*/) const {}
  /// The pictures of the mesh. @p caption makes a title from what one shows.
  virtual void
  write_pictures(const OutputDirectory &directory, const Estimates &estimates,
                 const std::function<std::string(const std::string &)> &caption) const = 0;
  /// The pictures for the report, on rank 0.
  virtual std::vector<Figure> figures(const Estimates &estimates) const = 0;
};

/// Refuses settings that do not fit the model. The result refers to them.
template <int dim>
std::unique_ptr<Computation<dim>> make_finite_elements(const Settings &settings, MeshFile file,
                                                       Console &console);
} // namespace hypercircle::driver

#endif
