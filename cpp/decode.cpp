#include "decode.hpp"

#include <tuple>

#include "segment.hpp"

namespace lsbatch {
namespace {

// Unpaired columns between two points, and the states of the columns on either side.
struct Segment {
  Point begin, end;
  Column before, after;

  Point extent() const { return {end.x - begin.x, end.y - begin.y}; }
  auto key() const { return std::tie(begin.x, begin.y, end.x, end.y, before, after); }
};

// What one link adds to the answer, apart from its body and its branch.
template <class OnColumn, class OnSegment>
void spell(const Forest& forest, const State& state, const Link& link, OnColumn on_column,
           OnSegment on_segment) {
  const State* const body = link.body == kNone ? nullptr : &forest.states[link.body];
  const Column own = state.opening.column;
  if (!state.is_branch) {
    if (body && link.branch == kNone) on_column(body->end, link.last);
  } else if (!body && own != kMatch) {
    for (Point at = state.begin; !(at == state.end); at = at.after(own)) on_column(at, own);
  } else {
    const Point first = state.begin.after(own), last = state.end.before(own);
    on_column(state.begin, own);
    on_column(last, own);
    if (!body) return on_segment(Segment{first, last, own, own});
    on_segment(Segment{first, body->begin, own, body->opening.column});
    on_segment(Segment{body->end, last, body->opening.column, own});
  }
}

// Calls visit(0 or 1, node) for the pairs that a link of a branch adds.
template <class Visit>
void for_each_pair(const Problem& problem, const State& state, const Link& link, Visit visit) {
  if (!state.is_branch) return;
  if (state.opening.paired == kMatch) return visit(0, state.x), visit(1, state.y);
  const int side = state.opening.paired, outermost = side == 0 ? state.x : state.y;
  if (link.body != kNone) return visit(side, outermost);
  const Chart& chart = side == 0 ? problem.x : problem.y;
  for (std::vector<int> pending{outermost}; !pending.empty();) {
    const int node = pending.back();
    pending.pop_back();
    if (chart.nodes[node].kind == Chart::kPair) visit(side, node);
    for (const int part : chart.alone[node].parts) {
      if (part != kNone) pending.push_back(part);
    }
  }
}

// A forward pass over one segment, kept.
template <class Paths>
class SegmentPass {
 public:
  explicit SegmentPass(const Band& band) : band_(band) {}

  template <class Columns>
  double run(const Segment& segment, const Columns& columns) {
    const Patch patch{band_, segment.begin, segment.extent(), kForward};
    offsets_.clear();
    entered_.resize(patch.lay_out(offsets_, 0));
    auto next = entered_.begin();
    double total = Paths::kZero;
    sweep<Paths>(patch, segment.before, columns, above,
                 [&](Point, const StateValues& entered, const StateValues& leaving) {
                   *next++ = entered;
                   total = leaving[segment.after];
                 });
    return total;
  }

  const StateValues& entered(Point distance) const {
    return entered_[offsets_[distance.x] + distance.y];
  }

  std::vector<std::array<double, 2>> above;

 private:
  const Band& band_;
  std::vector<int> offsets_;
  std::vector<StateValues> entered_;
};

// Writes out the derivation that `choose(state, next column)` describes. Its segments are aligned
// for the best sum of `columns`.
template <class Columns, class Choose>
Solution trace(const Problem& problem, const Forest& forest, const Columns& columns,
               Choose choose) {
  Solution solution{{std::string(problem.x.size(), '.'), std::string(problem.y.size(), '.')}, {}};
  const Point corner = problem.band.corner();
  std::vector<Column> from_diagonal(corner.diagonal());
  const auto on_column = [&](Point at, Column column) { from_diagonal[at.diagonal()] = column; };
  SegmentPass<BestPath> pass(problem.band);
  const auto on_segment = [&](const Segment& segment) {
    if (segment.begin == segment.end) return;
    pass.run(segment, columns);
    Column next = segment.after;
    for (Point at = segment.extent(); at.diagonal() > 0;) {
      const auto score = [&](Column last) {
        return pass.entered(at)[last] + columns.transition(last, next);
      };
      next = std::max({kMatch, kOnlyX, kOnlyY},
                      [&](Column a, Column b) { return score(a) < score(b); });
      at = at.before(next);
      on_column({segment.begin.x + at.x, segment.begin.y + at.y}, next);
    }
  };
  std::vector<std::pair<int, Column>> pending{{forest.states.size() - 1, kMatch}};
  while (!pending.empty()) {
    const auto [id, next] = pending.back();
    pending.pop_back();
    const State& state = forest.states[id];
    const Link& link = choose(id, next);
    spell(forest, state, link, on_column, on_segment);
    for_each_pair(problem, state, link, [&](int side, int node) {
      const Chart::Node& pair = (side == 0 ? problem.x : problem.y).nodes[node];
      solution.structures[side][pair.begin] = '(';
      solution.structures[side][pair.end - 1] = ')';
    });
    for (const int part : {link.body, link.branch}) {
      if (part != kNone) pending.emplace_back(part, link.last);
    }
  }
  for (Point at{0, 0}; !(at == corner); at = at.after(solution.columns.back())) {
    solution.columns.push_back(from_diagonal[at.diagonal()]);
  }
  return solution;
}

class EnsembleDecoder {
 public:
  EnsembleDecoder(const Problem& problem, const Forest& forest)
      : problem_(problem),
        band_(problem.band),
        forest_(forest),
        terms_(*problem.model.terms()),
        gains_{band_, std::vector<float>(band_.size())},
        pair_posterior_{std::vector<float>(problem.x.nodes.size()),
                        std::vector<float>(problem.y.nodes.size())} {}

  Ensemble run(Budget& budget) {
    spread_posteriors(budget);
    std::sort(segments_.begin(), segments_.end(), [](const Use& a, const Use& b) {
      return std::pair(a.segment.key(), a.likely) < std::pair(b.segment.key(), b.likely);
    });
    add_segment_posteriors(budget);
    const std::vector<float> posteriors = gains_.values;
    turn_posteriors_into_gains();
    const auto best = maximise_gain(budget);
    const Solution solution =
        trace(problem_, forest_, gains_, [&](int id, Column) -> const Link& { return *best[id]; });

    Ensemble ensemble{{}, {std::move(pair_posterior_[0]), std::move(pair_posterior_[1])}};
    Point at{0, 0};
    for (const Column column : solution.columns) {
      if (column == kMatch)
        ensemble.matches.push_back({at, posteriors[band_.index(at)], gains_.match(at)});
      at = at.after(column);
    }
    return ensemble;
  }

 private:
  static constexpr double kNegligible = 1e-3;

  // A link that is worth considering.
  struct Likely {
    int state;
    const Link* link;
    double posterior, gain;
  };
  struct Use {
    Segment segment;
    int likely;
  };
  // For each match, by the point before it: first its posterior, and then its gain.
  struct Gains {
    const Band& band;
    std::vector<float> values;
    double transition(int, int) const { return 0; }
    double match(Point bases) const { return values[band.index(bases)]; }
  };

  const Chart& chart(int side) const { return side == 0 ? problem_.x : problem_.y; }

  // The outside pass. A state's posterior goes to its likely links alone, so that none is lost.
  void spread_posteriors(Budget& budget) {
    std::vector<std::array<float, 3>> leaving(forest_.states.size());
    leaving.back()[kMatch] = 1;
    for (int id = forest_.states.size() - 1; id >= 0; --id) {
      const double posterior = leaving[id][0] + leaving[id][1] + leaving[id][2];
      if (posterior == 0) continue;
      budget.poll(forest_.bytes() + bytes_of(leaving, likely_, segments_));
      const std::size_t first = likely_.size();
      const double kept = list_likely_links(id, leaving[id], posterior);
      for (std::size_t at = first; at < likely_.size(); ++at) {
        Likely& likely = likely_[at];
        likely.posterior = std::max(likely.posterior * posterior / kept, 1e-30);
        for (const int part : {likely.link->body, likely.link->branch}) {
          if (part != kNone) leaving[part][likely.link->last] += likely.posterior;
        }
        count(at);
      }
    }
  }

  double list_likely_links(int id, const std::array<float, 3>& leaving, double posterior) {
    const State& state = forest_.states[id];
    StateValues factor{};
    if (state.is_branch) {
      factor[state.opening.column] = posterior * fast_exp(-state.leaving[kMatch]);
    } else {
      for (int next = 0; next < 3; ++next) {
        const double share = leaving[next] * fast_exp(-state.leaving[next]);
        for (int last = 0; last < 3; ++last) {
          factor[last] += share * problem_.scoring.weights.transition[last][next];
        }
      }
    }
    Likely best{id, nullptr, -1, 0};
    double kept = 0;
    for (const Link& link : forest_.links_of(id)) {
      Likely likely{id, &link, factor[link.last] * fast_exp(link.score), 0};
      if (likely.posterior > best.posterior) std::swap(likely, best);
      if (likely.posterior < kNegligible) continue;
      likely_.push_back(likely);
      kept += likely.posterior;
    }
    likely_.push_back(best);
    return kept + best.posterior;
  }

  void count(int at) {
    const auto& [id, link, posterior, gain] = likely_[at];
    const State& state = forest_.states[id];
    const double mass = posterior;
    spell(
        forest_, state, *link,
        [&](Point before, Column column) {
          if (column == kMatch) gains_.values[band_.index(before)] += mass;
        },
        [&](const Segment& segment) {
          if (segment.extent().x > 0 && segment.extent().y > 0) segments_.push_back({segment, at});
        });
    // An inserted branch stands for its own ensemble, in which an inner pair may be uncertain.
    for_each_pair(problem_, state, *link, [&](int side, int node) {
      const int outermost = side == 0 ? state.x : state.y;
      const double log_share =
          chart(side).log_posterior(node) - chart(side).log_posterior(outermost);
      pair_posterior_[side][node] += log_share < 0 ? mass * fast_exp(log_share) : mass;
    });
  }

  // Calls visit(segment, uses) once for each distinct segment.
  template <class Visit>
  void for_each_segment(Budget& budget, Visit visit) const {
    const Use* const stop = segments_.data() + segments_.size();
    for (const Use *first = segments_.data(), *last = first; first != stop; first = last) {
      budget.poll(0);
      while (last != stop && last->segment.key() == first->segment.key()) ++last;
      visit(first->segment, Range<Use>{first, last});
    }
  }

  void add_segment_posteriors(Budget& budget) {
    const SequenceColumns columns{problem_.scoring.weights, problem_.x.sequence,
                                  problem_.y.sequence};
    SegmentPass<AllPaths> forward(band_);
    for_each_segment(budget, [&](const Segment& segment, Range<Use> uses) {
      double posterior = 0;
      for (const Use& use : uses) posterior += likely_[use.likely].posterior;
      const double total = forward.run(segment, columns);
      if (!(total > 1e-290 && total < 1e290)) return;
      const double factor = posterior / total;
      const Point extent = segment.extent();
      sweep<AllPaths>(
          {band_, segment.end, extent, kBackward}, segment.after, columns, forward.above,
          [&](Point back, const StateValues&, const StateValues& leaving) {
            const double entered = forward.entered({extent.x - back.x, extent.y - back.y})[kMatch];
            if (entered == 0 || back == extent) return;
            const Point before{segment.end.x - back.x - 1, segment.end.y - back.y - 1};
            gains_.values[band_.index(before)] += entered * leaving[kMatch] * factor;
          });
    });
  }

  // Every column earns its posterior less a threshold. A match replaces two gap columns.
  void turn_posteriors_into_gains() {
    std::vector<double> x_gap(problem_.x.size() + 1, 1), y_gap(problem_.y.size() + 1, 1);
    const auto for_each_cell = [&](auto visit) {
      for (int x = 0; x <= problem_.x.size(); ++x) {
        for (int y = band_.row(x).low; y <= band_.row(x).high; ++y) {
          visit(gains_.values[band_.index({x, y})], x_gap[x], y_gap[y]);
        }
      }
    };
    for_each_cell([](float match, double& x, double& y) { x -= match, y -= match; });
    for_each_cell(
        [&](float& match, double x, double y) { match += terms_.column_threshold - x - y; });
  }

  // Only a pair that needs no match undone holds the alignment in place.
  double pair_gain(const State& state, int side, int node) const {
    if (state.opening.column != state.opening.paired) return 0;
    return terms_.pair_gain * std::max(0.0, pair_posterior_[side][node] - terms_.pair_threshold);
  }

  std::vector<const Link*> maximise_gain(Budget& budget) {
    SegmentPass<BestPath> pass(band_);
    for_each_segment(budget, [&](const Segment& segment, Range<Use> uses) {
      const double gain = pass.run(segment, gains_);
      for (const Use& use : uses) likely_[use.likely].gain += gain;
    });
    std::vector<const Link*> best(forest_.states.size());
    std::vector<double> totals(forest_.states.size());
    for (auto likely = likely_.rbegin(); likely != likely_.rend(); ++likely) {
      const State& state = forest_.states[likely->state];
      const Link& link = *likely->link;
      double total = likely->gain;
      for (const int part : {link.body, link.branch}) total += part == kNone ? 0 : totals[part];
      spell(
          forest_, state, link,
          [&](Point before, Column column) {
            total += column == kMatch ? gains_.match(before) : 0;
          },
          [](const Segment&) {});
      for_each_pair(problem_, state, link,
                    [&](int side, int node) { total += pair_gain(state, side, node); });
      if (!best[likely->state] || total > totals[likely->state]) {
        best[likely->state] = &link, totals[likely->state] = total;
      }
    }
    return best;
  }

  const Problem& problem_;
  const Band& band_;
  const Forest& forest_;
  const Terms& terms_;
  Gains gains_;
  std::vector<float> pair_posterior_[2];  // by node
  std::vector<Likely> likely_;            // from the top down
  std::vector<Use> segments_;
};

}  // namespace

Solution decode_best(const Problem& problem, const Forest& forest) {
  const SequenceColumns columns{problem.scoring.scores, problem.x.sequence, problem.y.sequence};
  const auto choose = [&](int id, Column next) -> const Link& {
    const auto links = forest.links_of(id);
    const auto score = [&](const Link& link) {
      return link.score + columns.transition(link.last, next);
    };
    return *std::max_element(links.begin(), links.end(),
                             [&](const Link& a, const Link& b) { return score(a) < score(b); });
  };
  return trace(problem, forest, columns, choose);
}

Ensemble decode_ensemble(const Problem& problem, const Forest& forest, Budget& budget) {
  return EnsembleDecoder(problem, forest).run(budget);
}

}  // namespace lsbatch
