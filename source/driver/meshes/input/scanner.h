#ifndef HYPERCIRCLE_DRIVER_MESHES_INPUT_SCANNER_H
#define HYPERCIRCLE_DRIVER_MESHES_INPUT_SCANNER_H

#include "driver/meshes/input/raw_mesh.h"

#include <algorithm>
#include <cstring>
#include <string_view>

namespace hypercircle::driver
{
/// Reads words and numbers from a file in memory, and refuses what is not there by its line.
class Scanner
{
public:
  enum class Encoding
  {
    text,
    little_endian,
    big_endian
  };

  Scanner(const std::string_view bytes, std::string name) : bytes(bytes), name(std::move(name)) {}

  /// Whether only white space is left.
  bool at_end() const;
  std::string word();
  /// The next line that is not blank, trimmed.
  std::string line();
  std::string rest_of_line();
  /// @name These two leave the position as it is. At the end they are empty
  /// @{
  std::string next_word() const;
  std::string next_line() const;
  /// @}
  std::string_view rest() const { return bytes.substr(position); }
  /// Moves past so many bytes.
  std::string_view take(std::size_t size);
  void expect(const std::string &wanted);
  /// Moves past the next occurrence of a text.
  void skip_past(const std::string &text);

  std::int64_t integer() { return to_integer(word()); }
  double real() { return to_real(word()); }
  std::int64_t to_integer(const std::string &text) const;
  double to_real(const std::string &text) const;

  /// A number of items that follow, if the file is long enough for them.
  std::size_t as_count(std::int64_t number) const;

  /// Three numbers, which a binary file stores as doubles.
  dealii::Point<3> point()
  {
    return dealii::Point<3>{value<double>(), value<double>(), value<double>()};
  }

  /// A number in the current encoding, which a binary file stores as a T.
  template <typename T>
  std::conditional_t<std::is_integral_v<T>, std::int64_t, double> value()
  {
    if (encoding == Encoding::text)
    {
      if constexpr (std::is_integral_v<T>)
        return integer();
      else
        return real();
    }
    T result{};
    read_binary(reinterpret_cast<char *>(&result), sizeof(T));
    return result;
  }

  /// Refuses a label that stands for another point, and coordinates that are not finite. Returns
  /// whether the label is new.
  bool add_node(std::unordered_map<Label, dealii::Point<3>> &nodes, Label label,
                const dealii::Point<3> &x) const;

  [[noreturn]] void refuse(const std::string &message) const;

  Encoding encoding = Encoding::text;

private:
  void skip_space();
  void read_binary(char *out, std::size_t size);

  std::string_view bytes;
  std::string name;
  std::size_t position = 0;
};
} // namespace hypercircle::driver

#endif
