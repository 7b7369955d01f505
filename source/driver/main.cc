#include "driver/program.h"

#include <deal.II/base/mpi.h>

#include <unistd.h>

#include <csignal>
#include <iostream>

int main(int argc, char **argv)
{
  using namespace hypercircle::driver;
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  // A file that outgrows its quota is then an error like a full disk.
  std::signal(SIGXFSZ, SIG_IGN);
  // PETSc would take some of the options for its own.
  int n_passed = 1;
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(n_passed, argv,
                                                     dealii::numbers::invalid_unsigned_int);
  Console console(
      std::cout, std::cerr, dealii::Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0,
      isatty(STDOUT_FILENO) == 1 && dealii::Utilities::MPI::n_mpi_processes(MPI_COMM_WORLD) == 1);
  return static_cast<int>(run_program(arguments, console));
}
