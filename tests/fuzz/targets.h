#ifndef HYPERCIRCLE_TESTS_FUZZ_TARGETS_H
#define HYPERCIRCLE_TESTS_FUZZ_TARGETS_H

#include <filesystem>
#include <string>

namespace hypercircle::testing
{
/**
 * Gives bytes to the parser of a "mesh", a "formula" or a "checkpoint". Returns its refusal, or an
 * empty text. Any other end is a fault, and throws.
 *
 * The first byte of a checkpoint picks one of tests/fuzz/resume-N.prm, and its checksum is mended.
 * It is resumed in the @p directory.
 */
std::string feed_parser(const std::string &parser, const std::string &bytes,
                        const std::filesystem::path &directory);
} // namespace hypercircle::testing

#endif
