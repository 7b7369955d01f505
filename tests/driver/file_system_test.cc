// These two functions take the place of the C library's in this program.

#include "support/run.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace
{
std::function<void(int)> before_fsync;
unsigned n_locks = 0;
} // namespace

extern "C" int fsync(const int fd)
{
  if (before_fsync)
    before_fsync(fd);
  return static_cast<int>(syscall(SYS_fsync, fd));
}

/// As on NFS.
extern "C" int flock(const int fd, const int operation) noexcept
{
  if ((operation & LOCK_EX) != 0 && (fcntl(fd, F_GETFL) & O_ACCMODE) == O_RDONLY)
  {
    errno = EBADF;
    return -1;
  }
  const auto result = static_cast<int>(syscall(SYS_flock, fd, operation));
  n_locks += result == 0 ? 1 : 0;
  return result;
}

namespace hypercircle::testing
{
namespace
{
using FileSystem = Driver;

TEST_F(FileSystem, TheDirectoryIsLockedAsNfsWantsAndSyncedAfterTheRename)
{
  namespace fs = std::filesystem;
  std::vector<std::string> events;
  before_fsync = [&](const int descriptor)
  {
    const Path path = fs::read_symlink("/proc/self/fd/" + std::to_string(descriptor));
    if (path.filename() == "checkpoint.part")
      events = {"draft"};
    else if (events.size() == 1)
      events.emplace_back(fs::equivalent(path, output) && fs::exists(output / "checkpoint")
                              ? "directory"
                              : path.c_str());
  };
  n_locks = 0;
  EXPECT_EQ(run_defaults({}).status, 0);
  before_fsync = {};
  driver::on_first_rank(MPI_COMM_WORLD,
                        [&]
                        {
                          EXPECT_THAT(events, ::testing::ElementsAre("draft", "directory"));
                          EXPECT_EQ(n_locks, 1U);
                          EXPECT_FALSE(fs::exists(output / ".lock"));
                        });
}
} // namespace
} // namespace hypercircle::testing
