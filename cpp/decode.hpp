// From a forest to one answer.
#pragma once

#include <string>
#include <vector>

#include "forest.hpp"
#include "model.hpp"

namespace lsbatch {

struct Solution {
  std::string structures[2];
  std::vector<Column> columns;
};

// The derivation of highest score, in a forest of BestPath.
Solution decode_best(const Problem& problem, const Forest& forest);

// The derivation of highest expected accuracy, in a forest of AllPaths.
Solution decode_ensemble(const Problem& problem, const Forest& forest, Budget& budget);

}  // namespace lsbatch
