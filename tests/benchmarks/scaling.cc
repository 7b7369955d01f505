// One call of the upper bound on all ranks: its time, its memory and its messages. The number of
// unknowns is that of the whole mesh. An argument such as `help` lists the options.

// Without this, PETSc turns the names of MPI's functions into macros.
#define PETSC_HAVE_BROKEN_RECURSIVE_MACRO

#include "benchmarks/setup.h"
#include "driver/meshes/simplices/simplex_conversion.h"
#include "driver/meshes/simplices/subdomain_triangulation.h"

#include <deal.II/base/multithread_info.h>

#include <malloc.h>

namespace
{
/// What this rank has sent. MPI's profiling interface lets the functions below count it.
struct Traffic
{
  double messages = 0.;
  double bytes = 0.;
  double collectives = 0.;
  std::set<int> partners;

  void add(const int count, MPI_Datatype type, const int rank)
  {
    int size = 0;
    MPI_Type_size(type, &size);
    messages += 1.;
    bytes += 1. * count * size;
    partners.insert(rank);
  }
} traffic;

/// A line of /proc/self/status, in bytes.
double memory(const std::string &name)
{
  std::ifstream status("/proc/self/status");
  for (std::string word; status >> word;)
    if (word == name + ':' && status >> word)
      return 1024. * std::stod(word);
  return 0.;
}
} // namespace

#define COUNT_SEND(Name)                                                                           \
  int MPI_##Name(const void *data, int count, MPI_Datatype type, int rank, int tag,                \
                 MPI_Comm communicator, MPI_Request *request)                                      \
  {                                                                                                \
    traffic.add(count, type, rank);                                                                \
    return PMPI_##Name(data, count, type, rank, tag, communicator, request);                       \
  }
// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
COUNT_SEND(Isend)
COUNT_SEND(Issend)

int MPI_Send(const void *data, int count, MPI_Datatype type, int rank, int tag,
             MPI_Comm communicator)
{
  traffic.add(count, type, rank);
  return PMPI_Send(data, count, type, rank, tag, communicator);
}

int MPI_Allreduce(const void *in, void *out, int count, MPI_Datatype type, MPI_Op operation,
                  MPI_Comm communicator)
{
  traffic.collectives += 1.;
  return PMPI_Allreduce(in, out, count, type, operation, communicator);
}

int MPI_Barrier(MPI_Comm communicator)
{
  traffic.collectives += 1.;
  return PMPI_Barrier(communicator);
}

int MPI_Ibarrier(MPI_Comm communicator, MPI_Request *request)
{
  traffic.collectives += 1.;
  return PMPI_Ibarrier(communicator, request);
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

namespace hypercircle::testing
{
namespace
{
template <int dim>
void print_row(const unsigned degree, const double unknowns, const Options &options)
{
  namespace MPI = dealii::Utilities::MPI;
  auto mesh = make_mesh<dim>(options.list("mesh")[0], degree, unknowns, MPI_COMM_WORLD);
  const bool has_simplices = !mesh->all_reference_cells_are_hyper_cube();
  if (has_simplices)
    mesh = std::make_unique<internal::SubdomainTriangulation<dim>>(
        internal::partition(
            {internal::to_simplices(*mesh), internal::Communicator(MPI_COMM_WORLD)}),
        *mesh, 0);
  // FunctionParser takes a lock for each value, which would hold the threads up.
  Diffusion<dim> problem;
  problem.source = sine_source<dim>;
  const Solved<dim> solved(*mesh, problem, degree);
  const auto most = [](const double value) { return MPI::max(value, MPI_COMM_WORLD); };
  double cells = 0.;
  double ghosts = 0.;
  for (const auto &cell : mesh->active_cell_iterators())
    (cell->is_ghost() ? ghosts : cells) += cell->is_artificial() ? 0. : 1.;

  for (const std::string &threads : options.list("threads"))
  {
    dealii::MultithreadInfo::set_thread_limit(std::stoi(threads));
    double best = std::numeric_limits<double>::max();
    double extra = 0.;
    double value = 0.;
    Traffic sent;
    for (unsigned i = 0; i < options.number("repetitions"); ++i)
    {
      malloc_trim(0);
      std::ofstream("/proc/self/clear_refs") << "5"; // Forgets the peak.
      const double before = memory("VmRSS");
      MPI_Barrier(MPI_COMM_WORLD);
      traffic = {};
      const double taken =
          seconds([&] { value = EquilibratedFlux<dim>().estimate(solved, problem).value; });
      sent = traffic;
      extra = memory("VmHWM") - before;
      best = std::min(best, most(taken));
    }
    std::vector<double> row = {cells,
                               ghosts,
                               extra / 1e6,
                               1. * sent.partners.size(),
                               sent.messages,
                               sent.bytes / 1e3,
                               sent.bytes / std::max(ghosts, 1.),
                               sent.collectives};
    std::transform(row.begin(), row.end(), row.begin(), most);
    if (MPI::this_mpi_process(MPI_COMM_WORLD) > 0)
      continue;
    std::printf("| %dD %c%u | %.0f | %u | %s | %.3f | %.12g |", dim, has_simplices ? 'P' : 'Q',
                degree, static_cast<double>(solved.n_dofs()), MPI::n_mpi_processes(MPI_COMM_WORLD),
                threads.c_str(), best, value);
    for (const double entry : row)
      std::printf(" %.0f |", entry);
    std::printf("\n");
    std::fflush(stdout);
  }
}
} // namespace
} // namespace hypercircle::testing

int main(int argc, char **argv)
{
  using namespace hypercircle::testing;
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
  const Options options(argc, argv,
                        {{"unknowns", "1e6"},
                         {"repetitions", "3"},
                         {"dimension", "3"},
                         {"degree", "2"},
                         {"mesh", "uniform"},
                         {"threads", "1"}});
  if (dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
    std::printf("| Element | Unknowns | Ranks | Threads | Seconds | Bound | Cells | Ghosts | Extra "
                "MB | Partners | Messages | kB sent | Bytes a ghost | Collectives |\n"
                "|---|---|---|---|---|---|---|---|---|---|---|---|---|---|\n");
  for (const std::string &unknowns : options.list("unknowns"))
    (options.number("dimension") == 2. ? print_row<2> : print_row<3>)(static_cast<unsigned>(
                                                                          options.number("degree")),
                                                                      std::stod(unknowns), options);
}
