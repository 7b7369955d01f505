#include "driver/output/vtu_points.h"

#include "driver/text.h"

#include <deal.II/base/utilities.h>

#include <zlib.h>

namespace hypercircle::driver
{
void replace_vtu_points(std::string &piece, const std::vector<std::array<double, 3>> &points)
{
  const std::size_t begin = piece.find("<DataArray", piece.find("<Points>"));
  const std::size_t end = piece.find("</DataArray>", begin);
  if (end == std::string::npos ||
      piece.find("NumberOfPoints=\"" + std::to_string(points.size()) + '"') > begin)
    fail("deal.II has written other points to the VTU file than were expected.");
  std::string array = R"(<DataArray type="Float64" NumberOfComponents="3" format=)";
#ifdef DEAL_II_WITH_ZLIB
  constexpr std::size_t block_size = 1U << 20U;
  const std::size_t size = points.size() * sizeof(points[0]);
  std::vector<std::uint32_t> head = {0, block_size, static_cast<std::uint32_t>(size % block_size)};
  std::vector<unsigned char> data;
  for (std::size_t done = 0; done < size; done += block_size, ++head[0])
  {
    uLongf length = compressBound(block_size);
    const std::size_t first = data.size();
    data.resize(first + length);
    if (compress2(&data[first], &length, reinterpret_cast<const Bytef *>(points.data()) + done,
                  std::min(block_size, size - done), Z_BEST_SPEED) != Z_OK)
      throw std::bad_alloc();
    data.resize(first + head.emplace_back(length));
  }
  const auto *bytes = reinterpret_cast<const unsigned char *>(head.data());
  array += "\"binary\">\n" +
           dealii::Utilities::encode_base64({bytes, bytes + head.size() * sizeof(head[0])}) +
           dealii::Utilities::encode_base64(data);
#else
  array += "\"ascii\">\n";
  for (const auto &point : points)
    for (const double x : point)
      array += format("%.17g ", x);
#endif
  piece.replace(begin, end - begin, array + "\n");
}
} // namespace hypercircle::driver
