#include <deal.II/base/mpi.h>

#include <gtest/gtest.h>

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/lsan_interface.h>
#endif

int main(int argc, char **argv)
{
  testing::InitGoogleTest(&argc, argv);
#ifdef __SANITIZE_ADDRESS__
  __lsan_disable(); // Open MPI's start-up leaks.
#endif
  const dealii::Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
#ifdef __SANITIZE_ADDRESS__
  __lsan_enable();
#endif
  dealii::deal_II_exceptions::disable_abort_on_exception();
  const int status = RUN_ALL_TESTS();
#ifdef __SANITIZE_ADDRESS__
  // At the exit, Open MPI has unloaded its components, and their leaks can no longer be told from
  // ours.
  __lsan_do_leak_check();
#endif
  return status;
}
