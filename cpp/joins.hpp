// What each loop of one chart becomes when it takes a branch.
#pragma once

#include <vector>

#include "chart.hpp"

namespace lsbatch {

struct Join {
  int target = kNone;
  float score = 0;
};

class Joins {
 public:
  // One for each node of the chart. They are shared, and never cleared: each names its pair.
  struct Slot {
    int pair = kNone;
    Join join;
  };

  // The branch is the node, with unpaired bases out to `begin` and `end`. An empty node, which
  // stands opposite an inserted branch, leaves every loop as it is.
  Joins(const Chart& chart, int node, int begin, int end, std::vector<Slot>& slots)
      : chart_(chart),
        node_(node),
        lead_(chart.nodes[node].begin - begin),
        trail_(end - chart.nodes[node].end),
        slots_(slots) {
    for (const auto& [source, target, score] : chart.attachments_of(node)) {
      if (chart.nodes[target].kind == Chart::kInterior) {
        interior = extended({target, score}, trail_);
      } else {
        slots[source] = {node, {target, score}};
      }
    }
  }

  Join after(int loop) const {
    if (chart_.nodes[node_].kind == Chart::kEmpty) return {loop, 0};
    const Join before = extended({loop, 0}, lead_);
    if (before.target == kNone || slots_[before.target].pair != node_) return {};
    const Join& join = slots_[before.target].join;
    return extended({join.target, before.score + join.score}, trail_);
  }

  Join interior;  // an empty loop, with this as its only branch

 private:
  Join extended(Join loop, int bases) const {
    for (; bases > 0 && loop.target != kNone; --bases) {
      const Chart::Node& node = chart_.nodes[loop.target];
      loop = {node.next, loop.score + chart_.unpaired_score(node.kind)};
    }
    return loop;
  }

  const Chart& chart_;
  int node_, lead_, trail_;
  const std::vector<Slot>& slots_;
};

}  // namespace lsbatch
