// The candidates that wait for later diagonals, and the beam that picks among them.
#pragma once

#include <cstdint>
#include <vector>

#include "forest.hpp"
#include "numeric.hpp"

namespace lsbatch {

// What makes two candidates the same state.
struct Key {
  // Where a state opens with a pair in one sequence, the other may have unpaired bases in the
  // state's span before its node (the lead) and, in a branch, after it (the trail).
  static constexpr int kMaxPadding = 31;
  static constexpr std::size_t kMaxNodes = 1 << 25;

  Key() = default;
  Key(int x, int y, Opening opening, int lead = 0, int trail = 0)
      : bits(std::uint64_t(x) << 39 | std::uint64_t(y) << 14 | lead << 9 | trail << 4 |
             opening.paired << 2 | opening.column) {}

  int x() const { return bits >> 39; }
  int y() const { return bits >> 14 & (kMaxNodes - 1); }
  int lead() const { return bits >> 9 & kMaxPadding; }
  int trail() const { return bits >> 4 & kMaxPadding; }
  Opening opening() const {
    return {static_cast<Column>(bits & 3), static_cast<Column>(bits >> 2 & 3)};
  }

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

// The candidates for one kind of state.
class Agenda {
 public:
  // All the candidates for one state.
  struct Entry {
    Key key;
    double best_score;
    float rank;
    int first;  // candidate
  };

  // `horizon`, a power of two, is more than the diagonals that one rule can advance.
  Agenda(int horizon, int beam, double margin) : waiting_(horizon), beam_(beam), margin_(margin) {}

  // A candidate below this rank is unlikely to survive, and need not be built.
  double floor() const { return floor_; }
  void raise_floor(double least) { floor_ = std::max(floor_, least); }

  void offer(int diagonal, const Candidate& candidate) { waiting(diagonal).push_back(candidate); }

  std::vector<Candidate>& waiting(int diagonal) {
    return waiting_[diagonal & (waiting_.size() - 1)];
  }

  // Calls visit(entry, candidates) for the best states on a diagonal that reach `least`.
  template <class Visit>
  void take(int diagonal, double least, Visit visit) {
    auto& candidates = waiting(diagonal);
    merge(candidates, least);
    const double last =
        keep_best(entries_, beam_, ranks_, [](const Entry& entry) { return entry.rank; });
    // While the beam has room, the floor sinks. Matches fill only every other diagonal.
    const double cutoff = last > kNever ? last : floor_;
    floor_ = std::max(least, std::min(cutoff, std::exchange(previous_cutoff_, cutoff)) - margin_);
    for (const Entry& entry : entries_) visit(entry, candidates);
    candidates.clear();
  }

 private:
  void merge(std::vector<Candidate>& candidates, double least) {
    entries_.clear();
    if (candidates.empty()) return;
    const int bits = 66 - __builtin_clzll(candidates.size());
    slots_.assign(std::size_t{1} << bits, kNone);
    for (int at = 0; at < static_cast<int>(candidates.size()); ++at) {
      Candidate& candidate = candidates[at];
      if (candidate.rank < least) continue;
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
  }

  int& find(Key key, int bits) {
    for (std::size_t at = (key.bits ^ key.bits >> 32) * 0x9e3779b97f4a7c15 >> (64 - bits);; ++at) {
      int& slot = slots_[at & (slots_.size() - 1)];
      if (slot == kNone || entries_[slot].key.bits == key.bits) return slot;
    }
  }

  std::vector<std::vector<Candidate>> waiting_;
  int beam_;
  double margin_, floor_ = kNever, previous_cutoff_ = kNever;
  std::vector<Entry> entries_;
  std::vector<int> slots_;
  std::vector<double> ranks_;
};

}  // namespace lsbatch
