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

// Calls on_column(point before it, state) for the best columns of a segment, from last to first.
template <class Columns, class OnColumn>
void trace_segment(const Segment& segment, const Columns& columns, SegmentPass<BestPath>& pass,
                   OnColumn on_column) {
  if (segment.begin == segment.end) return;
  pass.run(segment, columns);
  Column next = segment.after;
  for (Point at = segment.extent(); at.diagonal() > 0;) {
    const auto score = [&](Column last) {
      return pass.entered(at)[last] + columns.transition(last, next);
    };
    next =
        std::max({kMatch, kOnlyX, kOnlyY}, [&](Column a, Column b) { return score(a) < score(b); });
    at = at.before(next);
    on_column({segment.begin.x + at.x, segment.begin.y + at.y}, next);
  }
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
    add_segment_posteriors(budget);
    const std::vector<float> posteriors = gains_.values;
    turn_posteriors_into_gains();
    SegmentPass<BestPath> pass(band_);
    Ensemble ensemble{{}, {std::move(pair_posterior_[0]), std::move(pair_posterior_[1])}};
    trace_segment(
        {{0, 0}, band_.corner(), kMatch, kMatch}, gains_, pass, [&](Point at, Column column) {
          if (column == kMatch)
            ensemble.matches.push_back({at, posteriors[band_.index(at)], gains_.match(at)});
        });
    std::reverse(ensemble.matches.begin(), ensemble.matches.end());
    return ensemble;
  }

 private:
  static constexpr double kNegligible = 1e-3;

  struct Likely {
    const Link* link;
    double posterior;
  };
  struct Use {
    Segment segment;
    double posterior;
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
      if (posterior < 1e-6) continue;
      budget.poll(forest_.bytes() + bytes_of(leaving, likely_, segments_));
      const double kept = list_likely_links(id, leaving[id], posterior);
      for (const auto& [link, weight] : likely_) {
        const double share = weight * posterior / kept;
        for (const int part : {link->body, link->branch}) {
          if (part != kNone) leaving[part][link->last] += share;
        }
        count(forest_.states[id], *link, share);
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
    likely_.clear();
    Likely best{nullptr, -1};
    double kept = 0;
    for (const Link& link : forest_.links_of(id)) {
      Likely likely{&link, factor[link.last] * fast_exp(link.score)};
      if (likely.posterior > best.posterior) std::swap(likely, best);
      if (likely.posterior < kNegligible) continue;
      likely_.push_back(likely);
      kept += likely.posterior;
    }
    likely_.push_back(best);
    return kept + best.posterior;
  }

  void count(const State& state, const Link& link, double mass) {
    spell(
        forest_, state, link,
        [&](Point before, Column column) {
          if (column == kMatch) gains_.values[band_.index(before)] += mass;
        },
        [&](const Segment& segment) {
          if (segment.extent().x > 0 && segment.extent().y > 0)
            segments_.push_back({segment, mass});
        });
    // An inserted branch stands for its own ensemble, in which an inner pair may be uncertain.
    for_each_pair(problem_, state, link, [&](int side, int node) {
      const int outermost = side == 0 ? state.x : state.y;
      const double log_share =
          chart(side).log_posterior(node) - chart(side).log_posterior(outermost);
      pair_posterior_[side][node] += log_share < 0 ? mass * fast_exp(log_share) : mass;
    });
  }

  void add_segment_posteriors(Budget& budget) {
    const SequenceColumns columns{problem_.scoring.weights, problem_.x.sequence,
                                  problem_.y.sequence};
    SegmentPass<AllPaths> forward(band_);
    std::stable_sort(segments_.begin(), segments_.end(),
                     [](const Use& a, const Use& b) { return a.segment.key() < b.segment.key(); });
    for (auto use = segments_.begin(); use != segments_.end();) {
      budget.poll(0);
      const Segment segment = use->segment;
      double posterior = 0;
      for (; use != segments_.end() && use->segment.key() == segment.key(); ++use)
        posterior += use->posterior;
      const double total = forward.run(segment, columns);
      if (!(total > 1e-290 && total < 1e290)) continue;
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
    }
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

  const Problem& problem_;
  const Band& band_;
  const Forest& forest_;
  const Terms& terms_;
  Gains gains_;
  std::vector<float> pair_posterior_[2];  // by node
  std::vector<Likely> likely_;            // of one state
  std::vector<Use> segments_;
};

}  // namespace

Solution decode_best(const Problem& problem, const Forest& forest) {
  const SequenceColumns columns{problem.scoring.scores, problem.x.sequence, problem.y.sequence};
  Solution solution{{std::string(problem.x.size(), '.'), std::string(problem.y.size(), '.')}, {}};
  const Point corner = problem.band.corner();
  std::vector<Column> from_diagonal(corner.diagonal());
  const auto on_column = [&](Point at, Column column) { from_diagonal[at.diagonal()] = column; };
  SegmentPass<BestPath> pass(problem.band);

  // States, each with that of the column after it.
  std::vector<std::pair<int, Column>> pending{{forest.states.size() - 1, kMatch}};
  while (!pending.empty()) {
    const int id = pending.back().first;
    const Column next = pending.back().second;
    pending.pop_back();
    const auto links = forest.links_of(id);
    const auto score = [&](const Link& link) {
      return link.score + columns.transition(link.last, next);
    };
    const Link& link =
        *std::max_element(links.begin(), links.end(),
                          [&](const Link& a, const Link& b) { return score(a) < score(b); });
    spell(forest, forest.states[id], link, on_column,
          [&](const Segment& segment) { trace_segment(segment, columns, pass, on_column); });
    for_each_pair(problem, forest.states[id], link, [&](int side, int node) {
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

Ensemble decode_ensemble(const Problem& problem, const Forest& forest, Budget& budget) {
  return EnsembleDecoder(problem, forest).run(budget);
}

}  // namespace lsbatch
