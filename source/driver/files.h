#ifndef HYPERCIRCLE_DRIVER_FILES_H
#define HYPERCIRCLE_DRIVER_FILES_H

#include <mpi.h>

#include <cstdint>
#include <filesystem>
#include <functional>
#include <string>
#include <vector>

namespace hypercircle::driver
{
using Path = std::filesystem::path;

/// The bytes of an input file. Refuses one that is missing or longer than @p limit.
std::string read_file(const Path &path, std::size_t limit);

/// Puts the names in a directory on the disk.
void sync_directory(const Path &path);

/// Replaces a file in one step, so that a kill, a power cut or a full disk leaves one version
/// whole.
void write_file(const Path &path, const std::string &content);

/// Replaces a file in one step, as write_file() does. The file holds the first part of each rank,
/// in the order of the ranks, then the second part of each, and so on. Collective.
void write_file_together(const Path &path, const std::vector<std::string_view> &parts);

/// CRC-64/XZ. For the pieces of a longer text, give the number of bytes that follow each: the
/// exclusive or of the results is then the checksum of the whole.
std::uint64_t checksum(std::string_view bytes, std::uint64_t n_following = 0);

/// Runs @p work on rank 0, and gives all ranks its result or its exception.
std::string from_first_rank(MPI_Comm communicator, const std::function<std::string()> &work);
void on_first_rank(MPI_Comm communicator, const std::function<void()> &work);
} // namespace hypercircle::driver

#endif
