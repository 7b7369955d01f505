// What the specifications of the formats allow, beyond the files of tests/data/inputs.

#include "driver/meshes/input/raw_mesh.h"
#include "driver/text.h"
#include "fuzz/targets.h"
#include "support/run.h"

#include <boost/algorithm/string/replace.hpp>

namespace hypercircle::testing
{
namespace
{
class MeshFormats : public Driver
{
protected:
  /// What --check prints.
  std::string check(const std::string &bytes, const std::string &name = "mesh") const
  {
    const Outcome outcome = run_defaults({"Mesh/File=" + write(name, bytes).string(), "--check"});
    return outcome.out + outcome.errors;
  }

  void expect_lines(const std::string &bytes, const std::vector<std::string> &parts) const
  {
    const std::string text = check(bytes);
    for (const std::string &part : parts)
      EXPECT_THAT(text, HasSubstr(part));
  }

  static std::set<Path> files_in(const std::string &folder)
  {
    return {std::filesystem::recursive_directory_iterator(source_file(folder)), {}};
  }
};

constexpr const char *abaqus_square =
    "*Node\n1, 0, 0\n2, 1, 0\n3, 1, 1\n4, 0, 1\n*Element, type=CPE4H, elset=All\n1, 1, 2, 3, 4\n";

TEST_F(MeshFormats, AbaqusInstancesAreMovedAndTurned)
{
  expect_lines(read(source_file("tests/data/tiles.inp")),
               {"Extent: from (0, 0) to (1, 3)", "'foot': 1 face", "('edge'): 1 face",
                "('skin'): 4 faces", "'cast, iron'): 2 cells, area 2", "2 parts", "'spare'",
                "'springa'", "'*boundary', '*tie'", "thickness"});
}

TEST_F(MeshFormats, AbaqusFilesIncludeOthers)
{
  write("Nodes.txt", "1, 0, 0\n2, 1, 0\n3, 1, 1\n4, 0, 1\n");
  write("Cells.inp", "*Node, input=Nodes.txt\n*Element, type=CPS4\n*Include, inp=row\n");
  write("row", "1, 1, 2, 3, 4\n");
  const std::string file =
      "Mesh/File=" +
      write("main.inp", "*INCLUDE, INPUT=Cells.inp\n*Surface, name=Top\n1, S3\n").string();
  EXPECT_EQ(run_defaults({file, "Problem/Neumann ids=top"}).status, 0);
  write("row", "1, 2, 3, 4, 1\n");
  expect_rejection(run_defaults({file, "Problem/Neumann ids=top", "--resume"}),
                   {"contents of Mesh/File"});
  write("row", "\n1, 2, x, 4, 1\n");
  expect_rejection(run_defaults({file}), {"row, line 2"});
  write("row", "*Include, input=row\n");
  expect_rejection(run_defaults({file}), {"five deep"});
  write("row", "*Include, input=none\n");
  expect_rejection(run_defaults({file}), {"Cannot read", "none"});
}

TEST_F(MeshFormats, AbaqusSystemsPlaceTheNodesAfterThem)
{
  expect_lines(std::string("*System\n5, 0, 0, 5, 2, 0\n") + abaqus_square,
               {"from (4, 0) to (5, 1)"});
  expect_lines(std::string("*System\n5, 0, 0, 4, 0, 0\n5, -1, 0\n") + abaqus_square,
               {"from (4, -1) to (5, 0)"});
  expect_lines(std::string("*System\n5, 7\n*System\n") + abaqus_square, {"from (0, 0) to (1, 1)"});
  expect_lines(boost::replace_all_copy(std::string(abaqus_square), "*Node", "*Node, system=S"),
               {"SYSTEM", "not supported"});
  expect_lines(boost::replace_all_copy(std::string(abaqus_square), "CPE4H", "CAX4"),
               {"axial symmetry"});
}

TEST_F(MeshFormats, AbaqusNodeSetsSelectFacesAndLeaveTheirIds)
{
  const Path file = write(
      "square.inp", std::string(abaqus_square) +
                        "*Nset, nset=Left\n1, 4\n*Nset, nset=Right\n2, 3\n*Nset, nset=Pin\n1\n");
  const Outcome outcome = run_defaults(
      {"Mesh/File=" + file.string(), "Mesh/Boundary id=abs(ny) > 0.5", "Problem/Neumann ids=1",
       "Problem/Dirichlet value=3 * (boundary == right) + boundary"});
  EXPECT_NEAR(outcome.history.at("energy")[0], 9., 1e-12);
  EXPECT_THAT(outcome.out,
              ::testing::AllOf(HasSubstr("Boundary 'right': 1 face"), HasSubstr("unused: 'pin'")));
}

TEST_F(MeshFormats, CollapsedAndMixedSolidsAreCut)
{
  // A hexahedron, a prism written as one, and a pyramid on the first.
  expect_lines(
      "11 4 0 0 0\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n5 0 0 1\n6 1 0 1\n7 1 1 1\n8 0 1 1\n9 2 0 "
      "0\n10 2 0 1\n11 0.5 0.5 2\n"
      "1 1 hex 1 2 3 4 5 6 7 8\n2 2 hex 2 9 3 3 6 10 7 7\n3 3 pyr 11 5 6 7 8\n4 7 quad 1 2 3 4\n",
      {"11 tetrahedra", "Material 1: 6 cells, volume 1\n", "Material 2: 3 cells, volume 0.5\n",
       "Material 3: 2 cells, volume 0.333333\n", "Boundary 0: 16 faces",
       "Boundary 7: 2 faces, area 1,"});
}

TEST_F(MeshFormats, CellsThatTouchWithoutNodesInCommonAreNoted)
{
  const std::string hanging =
      "8 3 0 0 0\n1 0 0 0\n2 1 0 0\n3 2 0 0\n4 0 1 0\n5 1 1 0\n6 2 1 0\n7 1 0.4 0\n8 2 0.4 0\n1 0 "
      "quad 1 2 5 4\n2 0 quad 2 3 8 7\n3 0 quad 7 8 6 5\n";
  expect_lines(hanging, {"coincide in part", "2 parts"});
  EXPECT_THAT(check("4 1 0 0 0\n1 0 0 0\n2 1 0 0\n3 1 1e-7 0\n4 0 1e-7 0\n1 0 quad 1 2 3 4\n"),
              ::testing::Not(HasSubstr("coincide")));
}

TEST_F(MeshFormats, EdgesAreStraightWithinTheDigitsOfTheFileAndNoFurther)
{
  const auto triangle = [&](const std::string &middle)
  {
    return check("*Node\n1, 0, 10\n2, 1, 10.3333\n3, 0, 11\n4, 0.5, " + middle +
                 "\n5, 0.5, 10.6667\n6, 0, 10.5\n*Element, type=CPS6\n1, 1, 2, 3, 4, 5, 6\n");
  };
  EXPECT_THAT(triangle("10.1667"), ::testing::Not(HasSubstr("curved")));
  EXPECT_THAT(triangle("10.166712345"), HasSubstr("1 of them curved"));
  EXPECT_THAT(triangle("10.17"), HasSubstr("1 of them curved"));
}

TEST_F(MeshFormats, AMeshMayLieInAnyPlane)
{
  expect_lines("4 1 0 0 0\n1 7 0 0\n2 7 2 0\n3 7 2 1\n4 7 0 1\n1 0 quad 1 2 3 4\n",
               {"x runs along (0, 1, 0) and y along (0, 0, 1)", "to (2, 1)"});
  expect_lines("4 1 0 0 0\n1 0 0 0\n2 2 0 0\n3 2 3 4\n4 0 3 4\n1 0 quad 1 2 3 4\n",
               {"y along (0, 0.6, 0.8)", "area 10\n"});
}

TEST_F(MeshFormats, VtkArraysOfEveryKindAreSkippedAndNamed)
{
  using namespace std::string_literals;
  const std::string text = read(source_file("tests/data/strip.vtk"));
  expect_lines(text + "SCALARS zone int\nLOOKUP_TABLE own\n1 1 1 1\nLOOKUP_TABLE own 1\n0 0 0 "
                      "1\nTEXTURE_COORDINATES uv 1 float\n0 0 0 0\n"
                      "FIELD f 4\nNULL_ARRAY\nflags 1 4 bit\n0 1 0 1\nnames 1 4 "
                      "string\na\n\nb%20c\nd\nMETADATA\nINFORMATION 1\nNAME UNITS LOCATION "
                      "vtkDataArray\nDATA m\n\nmix 1 1 variant\n13 x\n",
               {"'zone'", "'uv'", "'flags'", "'names'", "'mix'", "'temperature'",
                "Material 1: 1 cell", "Material 2: 1 cell"});
  const std::string binary = read(source_file("tests/data/inputs/14-vtk-arrays/uint8.vtk"));
  expect_lines(boost::replace_all_copy(
                   binary, "FieldData 1\n",
                   "FieldData 3\nflags 1 9 bit\n\n\n\nnames 1 2 string\n\xc2\n\n\x80\x01x\n"s),
               {"Material 1: 2 cells", "Material 2: 2 cells"});
  expect_lines(boost::replace_all_copy(text, "Two unit squares", ""), {"2 quadrilaterals"});
}

TEST_F(MeshFormats, VtuFilesMayHaveAppendedDataAndPieces)
{
  using namespace std::string_literals;
  const auto file =
      [](const std::string &encoding, const std::string &second_offset, const std::string &data)
  {
    const auto piece = [](const std::string &points, const std::string &offset)
    {
      return "<Piece><Points><DataArray type='Float32' NumberOfComponents='3' format='ascii'>" +
             points +
             "<InformationKey "
             "name='a>b'><Value>1</Value></InformationKey></DataArray></Points><Cells><!-- <Piece> "
             "-->"
             "<DataArray type='Int8' Name='connectivity' format='ascii'>0 1 "
             "2</DataArray><DataArray type='Int8' Name='offsets' format='ascii'>3</DataArray>"
             "<DataArray type='UInt8' Name='types' format='binary'>AAAAAQ==BQ==</DataArray></Cells>"
             "<CellData><DataArray type='Int16' Name='material' format='appended' offset='" +
             offset + "'/></CellData></Piece>";
    };
    return "<?xml version='1.0'?>\n<VTKFile type='UnstructuredGrid' "
           "byte_order='BigEndian'><UnstructuredGrid>" +
           piece("0 0 0 1 0 0 0 1 0", "0") + piece("1 0 0 1 1 0 0 1 0", second_offset) +
           "</UnstructuredGrid><AppendedData encoding='" + encoding + "'>\n_" + data +
           "\n</AppendedData></VTKFile>";
  };
  for (const std::string &bytes :
       {file("raw", "6", "\0\0\0\2\0\r\0\0\0\2\1<"s), file("base64", "8", "AAAAAgANAAAAAgE8")})
    expect_lines(bytes,
                 {"Boundary 0: 4 faces", "Material 13: 1 cell", "Material 316: 1 cell", "merged"});
}

TEST_F(MeshFormats, TheDriversOwnFieldsAreAMesh)
{
  run_defaults(
      {"Mesh/Generator=hyper_L", "Mesh/Arguments=-1 : 1 : false", "Mesh/Material id=x > 0"});
  expect_lines(read(output / "solution-0000.vtu"),
               {"Boundary 0: 8 faces", "Material 1: 1 cell, area 1"});
}

TEST_F(MeshFormats, AForeignFormatGetsItsCommand)
{
  EXPECT_THAT(check("    -1\n  2411\n", "part.unv"),
              HasSubstr("gmsh 'part.unv' -save -o mesh.msh"));
  EXPECT_THAT(check("$ Nastran\nGRID 1\n", "part.BDF"), HasSubstr("gmsh 'part.BDF' -save"));
  EXPECT_THAT(check("<?xml version='1.0'?><Xdmf/>", "part.xdmf"),
              HasSubstr("meshio convert 'part.xdmf' mesh.vtu"));
  EXPECT_THAT(check("\n", "part.msh"), HasSubstr("is empty"));
  EXPECT_THAT(check("Point(1) = {0, 0, 0};", "part.geo"), HasSubstr("gmsh 'part.geo' -3"));
}

TEST_F(MeshFormats, EncodingsLineEndsAndEmptyLinesChangeNothing)
{
  using boost::replace_all_copy;
  const auto contents = [](const std::string &bytes)
  {
    const driver::RawMesh mesh = driver::parse_mesh_file(bytes, "mesh");
    std::ostringstream out;
    for (const auto &element : mesh.elements)
    {
      out << ::testing::PrintToString(element.groups);
      for (unsigned i = 0; i < element.nodes.size(); ++i)
        out << mesh.position(element, i) << ',';
    }
    return out.str() + ::testing::PrintToString(std::pair(mesh.names, mesh.all_notes()));
  };
  const auto widened = [](const std::string &text, const std::size_t size, const bool is_big_endian)
  {
    std::string result(size * text.size(), '\0');
    for (std::size_t i = 0; i < text.size(); ++i)
      result[size * i + (is_big_endian ? size - 1 : 0)] = text[i];
    return result;
  };
  unsigned n_files = 0;
  for (const Path &file : files_in("tests/data"))
    if (const std::string text = read(file);
        std::set<Path>{".msh", ".inp", ".vtk", ".vtu", ".mesh"}.count(file.extension()) > 0 &&
        text.find('\0') == std::string::npos)
    {
      ++n_files;
      const std::string expected = contents(text);
      const std::string windows = replace_all_copy(text, "\n", "\r\n");
      unsigned number = 0;
      for (const std::string &variant :
           {windows, "\xef\xbb\xbf" + text, replace_all_copy(text, "\n", "\r"),
            "\n" + replace_all_copy(text, "\n", " \n\t\n\n"), replace_all_copy(text, "\n\n", "\n"),
            driver::trim(text), "\xff\xfe" + widened(windows, 2, false), widened(text, 2, true),
            widened(text, 4, false)})
        EXPECT_EQ(contents(variant), expected) << file << ", variant " << ++number;
    }
  EXPECT_GT(n_files, 50U);
}

TEST_F(MeshFormats, WhatOnceBrokeAParserIsRefused)
{
  for (const Path &file : files_in("tests/data/fuzzed"))
  {
    const std::string parser = driver::split(file.filename(), '-')[0];
    EXPECT_NE(feed_parser(parser, read(file), directory), "") << file;
  }
}
} // namespace
} // namespace hypercircle::testing
