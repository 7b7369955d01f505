#ifndef HYPERCIRCLE_DRIVER_FILES_H
#define HYPERCIRCLE_DRIVER_FILES_H

#include <mpi.h>

#include <cstdint>
#include <filesystem>
#include <functional>
#include <string>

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

/// The same with the parts of all ranks, one after the other. Collective.
void write_file_together(const Path &path, const std::string &part);

/// CRC-64/XZ.
std::uint64_t checksum(std::string_view bytes);

/// Runs @p work on rank 0, and gives all ranks its result or its exception.
std::string from_first_rank(MPI_Comm communicator, const std::function<std::string()> &work);
void on_first_rank(MPI_Comm communicator, const std::function<void()> &work);
} // namespace hypercircle::driver

#endif
