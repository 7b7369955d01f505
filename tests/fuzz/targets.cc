#include "fuzz/targets.h"

#include "driver/files.h"
#include "driver/meshes/input/triangulate.h"
#include "driver/parameters/formula.h"
#include "driver/program.h"
#include "driver/text.h"

#include <hypercircle/core/exceptions.h>

#include <fstream>

namespace hypercircle::testing
{
namespace
{
template <int dim>
void build_mesh(driver::RawMesh &raw)
{
  dealii::Triangulation<dim> mesh;
  driver::triangulate(raw, mesh);
  raw.all_notes();
}

void evaluate_formula(const std::string &text)
{
  driver::Groups groups;
  groups.materials = {{"steel", 1}, {"Stahl 2", 2}, {"both", 7}};
  groups.material_numbers = {1, 2, 7};
  groups.boundaries = {{"inlet", 3}, {"walls", 5}, {"both", 4}, {"nodes", -1}};
  groups.assign_boundary_ids({{3, 5}, {5}, {5, -1}, {4}});
  const driver::FormulaEntry formula(text, driver::FormulaEntry::Domain::boundary, 3, "formula",
                                     groups);
  formula({0.25, -1., 3., 1., 5.});
  driver::parse_parameter_file(text, "formula");
}

/// As doc/formats.md defines it.
std::string with_right_checksum(const std::string &bytes)
{
  std::istringstream in(bytes);
  std::string title;
  std::array<std::uint64_t, 4> head{};
  if (!std::getline(in, title) || !(in >> head[0] >> head[1] >> head[2] >> head[3]) ||
      in.get() != '\n')
    return bytes;
  const std::string rest = bytes.substr(in.tellg());
  if (head[0] > rest.size() || head[2] == 0)
    return bytes;
  const std::uint64_t count = (rest.size() - head[0]) / head[2];
  std::uint64_t sum = driver::checksum(rest.substr(0, head[0]));
  for (std::uint64_t i = 0; i < count; ++i)
    sum += (2 * i + 1) * driver::checksum(rest.substr(head[0] + i * head[2], head[2]));
  std::ostringstream out;
  out << title << '\n' << head[0] << ' ' << count << ' ' << head[2] << ' ' << sum << '\n' << rest;
  return out.str();
}

std::string resume(const std::string &bytes, const std::filesystem::path &directory)
{
  if (bytes.empty())
    return "";
  driver::on_first_rank(MPI_COMM_WORLD,
                        [&]
                        {
                          std::ofstream(directory / "checkpoint", std::ios::binary)
                              << with_right_checksum(bytes.substr(1));
                        });
  std::ostringstream out;
  std::ostringstream errors;
  driver::Console console(out, errors, true, true);
  const driver::Status status =
      driver::run_program({HYPERCIRCLE_SOURCE_DIR "/tests/fuzz/resume-" +
                               std::to_string(static_cast<unsigned char>(bytes[0]) % 4) + ".prm",
                           "--resume", "--set=Output/Directory=" + directory.string()},
                          console);
  if (status == driver::Status::failed)
    throw std::logic_error(errors.str());
  return status == driver::Status::bad_input ? driver::trim(errors.str()) : "";
}
} // namespace

std::string feed_parser(const std::string &parser, const std::string &bytes,
                        const std::filesystem::path &directory)
{
  try
  {
    if (parser == "checkpoint")
      return resume(bytes, directory);
    if (parser == "formula")
      evaluate_formula(bytes);
    else if (driver::RawMesh raw = driver::parse_mesh_file(bytes, "mesh"); raw.dimension() == 2)
      build_mesh<2>(raw);
    else
      build_mesh<3>(raw);
    return "";
  }
  catch (const InvalidInput &error)
  {
    if (!driver::starts_with(error.message(), parser) ||
        error.message().find('\n') != std::string::npos)
      throw std::logic_error("Not one line that names the input: " + error.message());
    return error.message();
  }
}
} // namespace hypercircle::testing
