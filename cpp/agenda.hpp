// The candidates that wait for one diagonal, and the beam that picks among them.
#pragma once

#include <cstdint>
#include <vector>

#include "forest.hpp"
#include "numeric.hpp"

namespace lsbatch {

// What makes two candidates the same state.
struct Key {
  // Where a state opens with a gap, the other sequence may have unpaired bases in the state's span
  // before its node (the lead) and, in a branch, after it (the trail).
  static constexpr int kMaxPadding = 31;
  static constexpr std::size_t kMaxNodes = 1 << 26;

  Key() = default;
  Key(int x, int y, int opening, int lead = 0, int trail = 0)
      : bits(std::uint64_t(x) << 38 | std::uint64_t(y) << 12 | lead << 7 | trail << 2 | opening) {}

  int x() const { return bits >> 38; }
  int y() const { return bits >> 12 & (kMaxNodes - 1); }
  int lead() const { return bits >> 7 & kMaxPadding; }
  int trail() const { return bits >> 2 & kMaxPadding; }
  Column opening() const { return static_cast<Column>(bits & 3); }

  std::uint64_t bits;
};

struct Candidate {
  Key key;
  double score;
  float rank;
  int body, branch;
  Column last;
  int next_alike = kNone;
};

class Beam {
 public:
  // All the candidates for one state.
  struct Entry {
    Key key;
    double best_score;
    float rank;
    int first;  // candidate
  };

  // Merges the candidates, and keeps the `size` best states that reach `floor`.
  const std::vector<Entry>& select(std::vector<Candidate>& candidates, int size, double floor) {
    entries_.clear();
    int bits = 4;
    while ((std::size_t{1} << bits) < 2 * candidates.size()) ++bits;
    slots_.assign(std::size_t{1} << bits, kNone);
    for (int at = 0; at < static_cast<int>(candidates.size()); ++at) {
      Candidate& candidate = candidates[at];
      if (candidate.rank < floor) continue;
      int& slot = find(candidate.key, bits);
      if (slot == kNone) {
        slot = entries_.size();
        entries_.push_back({candidate.key, candidate.score, candidate.rank, at});
      } else {
        Entry& entry = entries_[slot];
        entry.best_score = std::max(entry.best_score, candidate.score);
        entry.rank = std::max(entry.rank, candidate.rank);
        candidate.next_alike = std::exchange(entry.first, at);
      }
    }
    cutoff = keep_best(entries_, size, ranks_, [](const Entry& entry) { return entry.rank; });
    return entries_;
  }

  double cutoff = kNever;  // the last rank kept, if the latest selection filled the beam

 private:
  int& find(Key key, int bits) {
    for (std::size_t at = key.bits * 0x9e3779b97f4a7c15 >> (64 - bits);; ++at) {
      int& slot = slots_[at & (slots_.size() - 1)];
      if (slot == kNone || entries_[slot].key.bits == key.bits) return slot;
    }
  }

  std::vector<Entry> entries_;
  std::vector<int> slots_;
  std::vector<double> ranks_;
};

}  // namespace lsbatch
