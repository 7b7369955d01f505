// VTK's XML format for unstructured grids. A file with raw appended data is not XML, so the tags
// are read here, one after the other.

#include "driver/files.h"
#include "driver/limits.h"
#include "driver/meshes/input/vtk_grid.h"
#include "driver/text.h"

#include <zlib.h>

namespace hypercircle::driver
{
namespace
{
/// The bytes of an array. In base64, its head and its data may be padded each on their own.
class ArrayBytes
{
public:
  ArrayBytes(const std::string_view text, const bool is_base64, const std::string &name)
      : in(text, name), is_base64(is_base64)
  {
    in.encoding = Scanner::Encoding::little_endian;
  }

  std::string take(const double count)
  {
    if (!(count >= 0. && count <= static_cast<double>(in.rest().size() + pending.size())))
      in.refuse("the array ends too early.");
    const auto n = static_cast<std::size_t>(count);
    if (!is_base64)
      return std::string(in.take(n));
    constexpr std::string_view digits =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    while (pending.size() < n)
      if (const char c = in.take(1)[0]; c == '=')
        n_bits = 0;
      else if (const std::size_t digit = digits.find(c); digit != std::string_view::npos)
      {
        bits = bits << 6U | digit;
        n_bits += 6;
        if (n_bits >= 8)
          pending += static_cast<char>(bits >> (n_bits -= 8));
      }
      else if (std::isspace(static_cast<unsigned char>(c)) == 0)
        in.refuse("the array is not in base64, or ends too early.");
    return std::exchange(pending, {});
  }

private:
  Scanner in;
  const bool is_base64;
  std::string pending;
  std::uint64_t bits = 0;
  unsigned n_bits = 0;
};

class VtuReader
{
public:
  VtuReader(Scanner &in, RawMesh &mesh) : in(in), mesh(mesh) {}

  void read()
  {
    const bool points_repeat = is_from_deal_ii(in.rest());
    for (Tag tag = next_tag(); tag.name != "/VTKFile"; tag = next_tag())
      if (tag.name == "VTKFile")
        read_head(tag);
      else if (tag.name == "Piece")
        pieces.emplace_back();
      else if (tag.name == "DataArray" || tag.name == "Array")
        list_array(tag);
      else if (tag.name == "AppendedData")
      {
        is_appended_base64 = tag["encoding"] == "base64";
        in.skip_past("_");
        appended = in.rest();
        break;
      }
      else
        section = tag.name;
    for (Array &array : arrays)
      (array.target != nullptr ? pieces[array.piece].*array.target
                               : pieces[array.piece].data[array.tag["Name"]]) = values(array);
    add_vtk_pieces(std::move(pieces), points_repeat, mesh);
  }

private:
  struct Tag
  {
    const std::string &operator[](const std::string &key) { return attributes[key]; }

    std::string name;
    std::map<std::string, std::string> attributes;
    bool is_empty = false;
  };

  struct Array
  {
    Tag tag;
    std::string_view text;
    std::size_t piece;
    std::vector<double> VtkPiece::*target; ///< It is null for VtkPiece::data.
  };

  std::string_view up_to(const std::string_view ends)
  {
    return in.take(in.rest().find_first_of(ends));
  }

  Tag next_tag()
  {
    for (in.skip_past("<"); starts_with(in.rest(), "!") || starts_with(in.rest(), "?");
         in.skip_past("<"))
      in.skip_past(starts_with(in.rest(), "!--") ? "-->" : ">");
    Tag tag;
    tag.name = in.take(1);
    tag.name += up_to(" \t\r\n/>");
    while (true)
    {
      const std::string key = trim(up_to("=>"));
      if (in.take(1) == ">")
      {
        tag.is_empty = key == "/";
        return tag;
      }
      up_to("\"'");
      const std::string_view mark = in.take(1);
      tag.attributes[key] = trim(up_to(mark));
      in.take(1);
    }
  }

  void read_head(Tag &tag)
  {
    if (tag["type"] != "UnstructuredGrid")
      in.refuse(
          "a dataset of the kind " + quote(tag["type"]) +
          " is not supported. Save it from ParaView as .vtu, after the filter Append Datasets.");
    is_compressed = !tag["compressor"].empty();
    if (is_compressed && tag["compressor"] != "vtkZLibDataCompressor")
      in.refuse(
          "the compressor " + quote(tag["compressor"]) +
          " is not supported. Save the file with zlib, or for LZMA convert it: meshio convert " +
          quote(Path(mesh.file).filename()) + " mesh.vtu");
    header_type = tag["header_type"] == "UInt64" ? "UInt64" : "UInt32";
    byte_order = tag["byte_order"] == "BigEndian" ? Scanner::Encoding::big_endian
                                                  : Scanner::Encoding::little_endian;
  }

  /// Moves to the end of the array, and keeps it if it is needed.
  void list_array(Tag &tag)
  {
    // Keys with information may stand before or after the data.
    std::string_view text;
    for (int depth = tag.is_empty ? 0 : 1; depth > 0;)
    {
      if (const std::string_view part = up_to("<");
          depth == 1 && part.find_first_not_of(" \t\r\n") != std::string_view::npos)
        text = part;
      const Tag inner = next_tag();
      depth += inner.is_empty ? 0 : inner.name[0] == '/' ? -1 : 1;
    }
    static const std::map<std::string, std::vector<double> VtkPiece::*> of_cells = {
        {"connectivity", &VtkPiece::connectivity},
        {"offsets", &VtkPiece::ends},
        {"types", &VtkPiece::types}};
    const std::string name = tag["Name"];
    const std::string components = tag["NumberOfComponents"];
    const bool has_one_number =
        vtk_type_size(tag["type"]) > 0 && (components.empty() || components == "1");
    using Place = VtkPiece::Place;
    const auto keep = [&](const auto target) {
      arrays.push_back({tag, text, pieces.size() - 1, target});
    };
    if (!pieces.empty() && has_one_number && section == "CellData" &&
        mesh.wanted_array(name) != nullptr)
      keep(nullptr);
    if (pieces.empty())
      mesh.unused["arrays"].insert(quote(name));
    else if (section == "Points" && components != "3")
      in.refuse("the points must have three components.");
    else if (section == "Points")
      keep(&VtkPiece::points);
    else if (section == "Cells" && of_cells.count(name) > 0)
      keep(of_cells.at(name));
    else if (pieces.back().takes_ids(name,
                                     !has_one_number          ? Place::none
                                     : section == "CellData"  ? Place::cells
                                     : section == "PointData" ? Place::points
                                                              : Place::none,
                                     mesh))
      keep(&VtkPiece::ids);
  }

  std::vector<double> decode_numbers(const std::string &bytes, const std::string &type,
                                     const std::string &name) const
  {
    Scanner numbers(bytes, name);
    numbers.encoding = byte_order;
    return read_vtk_numbers(numbers, type, bytes.size() / std::max(1U, vtk_type_size(type)));
  }

  /// Arrays can share their bytes, and compressed ones can be a thousand times as long.
  void spend(const double n_bytes)
  {
    budget -= n_bytes;
    if (!(budget >= 0.) || n_bytes < 0.)
      mesh.refuse("the arrays are larger than their data allow, or than " +
                  std::to_string(limits::mesh_file_bytes >> 20U) + " MiB.");
  }

  std::vector<double> values(Array &array)
  {
    const std::string name =
        mesh.file + ", array " +
        quote(array.target == &VtkPiece::points ? "Points" : array.tag["Name"]);
    if (array.tag["format"] == "ascii")
    {
      std::vector<double> result;
      for (Scanner text(array.text, name); !text.at_end();)
        result.push_back(text.real());
      return result;
    }
    const bool is_appended = array.tag["format"] == "appended";
    const auto offset =
        static_cast<std::size_t>(is_appended ? in.to_integer(array.tag["offset"]) : 0);
    ArrayBytes source(is_appended ? appended.substr(std::min(offset, appended.size())) : array.text,
                      !is_appended || is_appended_base64, name);
    const auto head = [&](const double n)
    { return decode_numbers(source.take(n * vtk_type_size(header_type)), header_type, name); };
    const std::vector<double> sizes = head(is_compressed ? 3 : 1);
    if (!is_compressed)
    {
      spend(sizes[0]);
      return decode_numbers(source.take(sizes[0]), array.tag["type"], name);
    }
    std::string bytes;
    const std::vector<double> blocks = head(sizes[0]);
    for (std::size_t b = 0; b < blocks.size(); ++b)
    {
      const std::string block = source.take(blocks[b]);
      const double size = b + 1 == blocks.size() && sizes[2] > 0. ? sizes[2] : sizes[1];
      spend(size);
      spend(blocks[b]);
      auto length = static_cast<uLongf>(size);
      const std::size_t begin = bytes.size();
      bytes.resize(begin + length);
      if (uncompress(reinterpret_cast<Bytef *>(bytes.data() + begin), &length,
                     reinterpret_cast<const Bytef *>(block.data()), block.size()) != Z_OK)
        refuse(name + ": the compressed data are damaged.");
      bytes.resize(begin + length);
    }
    return decode_numbers(bytes, array.tag["type"], name);
  }

  Scanner &in;
  RawMesh &mesh;
  double budget =
      std::min<double>(limits::mesh_file_bytes, 1100. * static_cast<double>(in.rest().size()));
  std::string section;
  std::string header_type = "UInt32";
  Scanner::Encoding byte_order = Scanner::Encoding::little_endian;
  bool is_compressed = false;
  bool is_appended_base64 = false;
  std::string_view appended;
  std::vector<Array> arrays;
  std::vector<VtkPiece> pieces;
};
} // namespace

void parse_vtu(Scanner &in, RawMesh &mesh)
{
  VtuReader(in, mesh).read();
}
} // namespace hypercircle::driver
