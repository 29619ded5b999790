// A sequence, encoded for the energy model and for the HMM.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace lsbatch {

constexpr int kBases = 5;  // ambiguous, A, C, G, U
constexpr int kPairTypes = 6;
constexpr int kNoPair = -1;
constexpr int kMasks = 16;

// CG GC GU UG AU UA, as in ViennaRNA's tables.
inline int pair_type(int opening, int closing) {
  static constexpr std::int8_t kTypes[kBases][kBases] = {{-1, -1, -1, -1, -1},
                                                         {-1, -1, -1, -1, 4},
                                                         {-1, -1, -1, 0, -1},
                                                         {-1, -1, 1, -1, 2},
                                                         {-1, 5, -1, 3, -1}};
  return kTypes[opening][closing];
}

// One bit for each of A, C, G and U that an IUPAC letter may stand for.
inline std::uint8_t base_mask(char letter) {
  const auto mask = std::string_view("-ACMGRSVUWYHKDBN").find(letter);
  return mask == 0 || mask == std::string_view::npos ? kMasks - 1 : mask;
}

struct Sequence {
  explicit Sequence(std::string text) : letters(std::move(text)) {
    for (const char letter : letters) {
      bases.push_back(std::string_view("ACGU").find(letter) + 1);
      masks.push_back(base_mask(letter));
    }
  }

  int size() const { return static_cast<int>(letters.size()); }

  // Spans are half-open throughout the kernel: this pair joins `begin` and `end - 1`.
  int type(int begin, int end) const { return pair_type(bases[begin], bases[end - 1]); }

  std::string letters;
  std::vector<std::uint8_t> bases, masks;
};

}  // namespace lsbatch
