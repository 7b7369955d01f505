#ifndef HYPERCIRCLE_DRIVER_OUTPUT_CHECKPOINT_FILE_H
#define HYPERCIRCLE_DRIVER_OUTPUT_CHECKPOINT_FILE_H

#include "driver/files.h"

#include <map>
#include <memory>

namespace hypercircle::driver
{
/**
 * Named texts and equal records under one checksum; doc/formats.md has the layout.
 *
 * Triangulation::save() cannot serve: its files change with the versions of deal.II and p4est, and
 * p4est aborts on a full disk or a damaged file.
 */
class CheckpointFile
{
public:
  using Fields = std::map<std::string, std::string>;

  /// Replaces the file in one step. The @p fields are those of rank 0. Each rank adds its @p shares
  /// of further fields, and its records, after those of lower ranks. Collective.
  static void write(const Path &path, const Fields &fields, const Fields &shares,
                    const std::string &records, std::size_t record_size);

  /// Maps the file into memory, and checks all of it. Collective.
  explicit CheckpointFile(Path location);

  std::string field(const std::string &name, const std::string &fallback = "") const;
  /// A long field, where it lies in the file. It is empty if the file lacks it.
  std::string_view bytes(const std::string &name) const;
  std::size_t n_records() const { return count; }
  std::size_t record_size() const { return size; }
  const char *record(const std::size_t i) const { return records + i * size; }

  [[noreturn]] void refuse_as_damaged() const;

private:
  /// Returns the checksum that the file states.
  std::uint64_t read_header();

  Path path;
  std::shared_ptr<const void> mapping;
  std::string_view text;
  std::map<std::string, std::string_view> fields;
  const char *records = nullptr;
  std::size_t count = 0;
  std::size_t size = 0;
};
} // namespace hypercircle::driver

#endif
