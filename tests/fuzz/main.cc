// The entry points of libFuzzer. run.py starts it in an empty directory.

#include "fuzz/targets.h"

#include <deal.II/base/mpi.h>

extern "C" int LLVMFuzzerInitialize(int *argc, char ***argv)
{
  // It is never finalized, since libFuzzer ends the process.
  new dealii::Utilities::MPI::MPI_InitFinalize(*argc, *argv, 1);
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t *data, const std::size_t size)
{
  const char *parser = std::getenv("HYPERCIRCLE_PARSER");
  hypercircle::testing::feed_parser(parser == nullptr ? "mesh" : parser, {data, data + size}, ".");
  return 0;
}
