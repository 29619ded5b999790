// The joint search: a beam over the product of two charts, diagonal by diagonal.
#pragma once

#include "envelope.hpp"
#include "forest.hpp"
#include "model.hpp"

namespace lsbatch {

struct SearchLimits {
  int beam;
  double window, margin, fairness;  // as in Pruning
  double known_score = kNever;      // of an answer in hand: what cannot reach it is dropped
};

// `Paths` is BestPath to find the best answer, or AllPaths to keep the ensemble.
template <class Paths>
Forest search(const Problem& problem, const Guide& guide, const SearchLimits& limits,
              Budget& budget);

}  // namespace lsbatch
