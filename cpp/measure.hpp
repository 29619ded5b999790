// The figures of an answer, computed afresh from its structures and alignment.
#pragma once

#include "decode.hpp"

namespace lsbatch {

// `pooled` is the HMM that `similarity` uses, the same for every pair.
Answer measure(const Problem& problem, const Odds& pooled, Solution solution);

}  // namespace lsbatch
