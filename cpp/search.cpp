// A state's rank estimates the log posterior of the best answer that holds it: its own score, plus
// each chart's and the HMM's score for the outside, plus a share of what the two sequences have
// already paid to agree before it begins.
#include "search.hpp"

#include "agenda.hpp"
#include "joins.hpp"
#include "segment.hpp"

namespace lsbatch {
namespace {

constexpr int kBranchHorizon = 128;  // diagonals that one rule can advance
constexpr int kLoopHorizon = 4;
constexpr int kMaxCombinations = 400;  // bounds the work on repeats, where all closures tie

template <class Paths>
class Search {
  static constexpr bool kKeepsEnsemble = std::is_same_v<Paths, AllPaths>;

  struct Closure {
    const Chart::Closure *x, *y;
    double segments;
  };
  struct Side {
    Point point;
    int padding;
    double score;
  };
  struct Inserted {
    Key key;
    Point begin, end;
    double score;
  };

 public:
  Search(const Problem& problem, const Guide& guide, const SearchLimits& limits)
      : x_(problem.x),
        y_(problem.y),
        band_(problem.band),
        guide_(guide),
        limits_(limits),
        terms_(problem.model.terms()),
        scores_{problem.scoring.scores, x_.sequence, y_.sequence},
        weights_(problem.scoring.weights),
        segments_(band_, {kKeepsEnsemble ? weights_ : scores_.table, x_.sequence, y_.sequence}),
        astar_(problem.model.settings.astar),
        inserts_branches_(problem.model.settings.branch_insertion),
        bound_(limits.known_score - x_.total - y_.total - guide.total),
        diagonals_(band_.diagonals()),
        prefix_rank_(diagonals_.size()),
        loops_at_(band_.size(), kNone) {
    if (std::max(x_.nodes.size(), y_.nodes.size()) > Key::kMaxNodes)
      throw Stopped("too many states; use a beam");
    slots_[0].resize(x_.nodes.size());
    slots_[1].resize(y_.nodes.size());
    for (int a = 0; terms_ && a < kPairTypes; ++a) {
      for (int b = 0; b < kPairTypes; ++b) {
        pair_scores_[a][b] =
            terms_->conserved_pair + terms_->substitution_weight * terms_->pair_substitution[a][b];
      }
    }
  }

  Forest run(Budget& budget) {
    rank_gaps();
    if (inserts_branches_) list_inserted_branches(budget);
    exterior_[0].push_back(
        {{x_.exterior_at(0), y_.exterior_at(0), kMatch}, 0, 0, kNone, kNone, kMatch});
    for (now_ = 0; now_ < static_cast<int>(diagonals_.size()); ++now_) {
      const std::size_t bytes = forest_.bytes() + segments_.bytes() + x_.bytes() + y_.bytes() +
                                bytes_of(guide_.cells, loops_at_, inserted_);
      if (now_ > 0) prefix_rank_[now_] = prefix_rank_[now_ - 1];
      const auto visit = [&](std::vector<Candidate>& waiting, bool is_branch, auto rules) {
        for (const Beam::Entry& entry : select(waiting)) {
          budget.poll(bytes);
          rules(admit(entry, waiting, is_branch), entry.rank);
        }
        waiting.clear();
      };
      floor_ = window_floor();
      seed_hairpins();
      seed_inserted_branches();
      for (auto& waiting : branches_) {
        visit(waiting[now_ % kBranchHorizon], true, [&](int id, float rank) {
          attach(id);
          const State& branch = forest_.states[id];
          if (is_inserted_branch(branch)) return;
          rank -= padding_regret(branch.x, branch.y, branch.begin, branch.end);
          enclose(branch, id, rank);
          insert_pair<kOnlyX>(id, rank);
          insert_pair<kOnlyY>(id, rank);
        });
      }
      for (auto& waiting : loops_) {
        visit(waiting[now_ % kLoopHorizon], false, [&](int id, float rank) {
          extend(id);
          enclose(forest_.states[id], id, rank);
        });
      }
      advance_exterior();
      budget.poll(bytes);
    }
    return std::move(forest_);
  }

 private:
  // Ranks and pruning.

  double window_floor() const {
    if (!astar_) return kNever;
    return std::max(limits_.fairness * prefix_rank_[now_] - limits_.window, bound_);
  }

  // Also sets the floor for the successors of the states that it keeps.
  const std::vector<Beam::Entry>& select(std::vector<Candidate>& waiting) {
    const auto& entries = beam_.select(waiting, limits_.beam, window_floor());
    floor_ = astar_ ? std::max(window_floor(), beam_.cutoff - limits_.margin) : kNever;
    return entries;
  }

  // The outside's part of a rank, on the left and on the right.
  double rank_before(Point begin, int opening) const {
    const double prefix = prefix_rank_[begin.diagonal()];
    if (!astar_) return prefix;
    return guide_.cells[band_.index(begin)].before[opening] + limits_.fairness * prefix;
  }
  double rank_after(int x, int y, Point end, int last) const {
    if (!astar_) return 0;
    return guide_.cells[band_.index(end)].after[last] + x_.nodes[x].outside + y_.nodes[y].outside;
  }

  double padding_regret(int x, int y, Point begin, Point end) const {
    const auto regret = [&](const Chart& chart, int node, int from, int to) {
      const bool is_padded = to - from > chart.nodes[node].end - chart.nodes[node].begin;
      return astar_ && is_padded ? chart.padding_regret(node, from, to) : 0;
    };
    return regret(x_, x, begin.x, end.x) + regret(y_, y, begin.y, end.y);
  }

  // The HMM's log posterior of one column.
  double column_rank(Point before, Column column) const {
    return guide_.cells[band_.index(before)].before[column] +
           (column == kMatch ? scores_.match(before) : 0) +
           guide_.cells[band_.index(before.after(column))].after[column];
  }

  void rank_gaps() {
    gap_rank_[kOnlyX].assign(x_.size(), kNever);
    gap_rank_[kOnlyY].assign(y_.size(), kNever);
    const auto raise = [](float& rank, float value) { rank = std::max(rank, value); };
    for (int x = 0; x <= x_.size(); ++x) {
      for (int y = band_.row(x).low; y <= band_.row(x).high; ++y) {
        if (x < x_.size() && y >= band_.row(x + 1).low)
          raise(gap_rank_[kOnlyX][x], column_rank({x, y}, kOnlyX));
        if (y < band_.row(x).high) raise(gap_rank_[kOnlyY][y], column_rank({x, y}, kOnlyY));
      }
    }
  }

  void offer_branch(Key key, Point begin, Point end, double score, int body) {
    const Column opening = key.opening();
    double rank = score + rank_before(begin, opening) + rank_after(key.x(), key.y(), end, opening);
    if (rank < floor_) return;
    if (opening != kMatch && (rank += padding_regret(key.x(), key.y(), begin, end)) < floor_)
      return;
    branches_[opening != kMatch][end.diagonal() % kBranchHorizon].push_back(
        {key, score, static_cast<float>(rank), body, kNone, opening});
  }

  void offer_loop(int x, int y, Point begin, Column opening, Point end, double score, Link link) {
    const Chart::Node &first = x_.nodes[x], &second = y_.nodes[y];
    double rank = score + rank_after(x, y, end, link.last);
    if (first.kind == Chart::kExterior) {
      exterior_[end.diagonal() % kLoopHorizon].push_back(
          {{x, y, kMatch}, score, static_cast<float>(rank), link.body, link.branch, link.last});
      return;
    }
    rank += rank_before(begin, opening);
    // Against an interior loop, a multiloop can only get its second branch by insertion.
    if (first.kind == Chart::kOne && second.kind == Chart::kInterior)
      rank += insertion_ahead_[0][end.x];
    if (second.kind == Chart::kOne && first.kind == Chart::kInterior)
      rank += insertion_ahead_[1][end.y];
    const int lead = first.begin - begin.x + second.begin - begin.y;
    if (rank < floor_ || lead > Key::kMaxPadding) return;
    const bool has_many = first.kind == Chart::kMany || second.kind == Chart::kMany;
    loops_[has_many][end.diagonal() % kLoopHorizon].push_back({{x, y, opening, lead},
                                                               score,
                                                               static_cast<float>(rank),
                                                               link.body,
                                                               link.branch,
                                                               link.last});
  }

  // Makes a state of an entry. The best path needs only the best link for each last column.
  int admit(const Beam::Entry& entry, const std::vector<Candidate>& candidates, bool is_branch) {
    const Key key = entry.key;
    const Chart::Node &x = x_.nodes[key.x()], &y = y_.nodes[key.y()];
    State state{entry.best_score,
                {},
                key.x(),
                key.y(),
                {x.begin, y.begin},
                {x.end, y.end},
                static_cast<int>(forest_.links.size()),
                kNone,
                key.opening(),
                is_branch};
    (state.opening == kOnlyX ? state.begin.y : state.begin.x) -= key.lead();
    (state.opening == kOnlyX ? state.end.y : state.end.x) += key.trail();

    StateValues entered{Paths::kZero, Paths::kZero, Paths::kZero};
    Link best[3];
    for (int at = entry.first; at != kNone; at = candidates[at].next_alike) {
      const Candidate& candidate = candidates[at];
      const double score = candidate.score - entry.best_score;
      const Link link{candidate.body, candidate.branch, static_cast<float>(score), candidate.last};
      if constexpr (kKeepsEnsemble) {
        entered[link.last] += score == 0 ? 1 : fast_exp(score);
        forest_.links.push_back(link);
      } else if (score >= entered[link.last]) {
        entered[link.last] = score, best[link.last] = link;
      }
    }
    for (int last = 0; !kKeepsEnsemble && last < 3; ++last) {
      if (entered[last] != Paths::kZero) forest_.links.push_back(best[last]);
    }

    const int id = forest_.states.size();
    if (is_branch) {
      state.leaving[kMatch] = Paths::to_score(entered[state.opening]);
    } else {
      const auto& transition = kKeepsEnsemble ? weights_.transition : scores_.table.transition;
      for (int next = 0; next < 3; ++next) {
        double total = Paths::kZero;
        for (int last = 0; last < 3; ++last) {
          total = Paths::plus(total, Paths::times(entered[last], transition[last][next]));
        }
        state.leaving[next] = Paths::to_score(total);
      }
      state.next_here = std::exchange(loops_at_[band_.index(state.end)], id);
    }
    forest_.states.push_back(state);
    return id;
  }

  // The exterior loop always keeps a state, and so a complete answer.
  void advance_exterior() {
    auto& waiting = exterior_[now_ % kLoopHorizon];
    const double before = std::exchange(best_exterior_, kNever);
    if (waiting.empty()) return;
    for (const Candidate& candidate : waiting)
      best_exterior_ = std::max<double>(best_exterior_, candidate.rank);
    // A match steps over a diagonal, so the best path touches only one of two.
    prefix_rank_[now_] = std::max(best_exterior_, before);
    const double floor = astar_ ? std::max(prefix_rank_[now_] - limits_.window, bound_) : kNever;
    for (const Beam::Entry& entry : beam_.select(waiting, 0, std::min(floor, best_exterior_))) {
      extend(admit(entry, waiting, false));
    }
    waiting.clear();
  }

  // The rules of the grammar.

  // A hairpin is a pair around a loop that holds nothing.
  void seed_hairpins() {
    if (now_ < 2 * kMinHairpinSpan) return;
    const auto& range = diagonals_[now_ - 2];
    for (int x = range.low; x <= range.high; ++x) {
      const Point at{x, now_ - 2 - x};
      const State nothing = empty_loop(at, kMatch);
      if (x_.closures_of(nothing.x).empty() || y_.closures_of(nothing.y).empty()) continue;
      if (!band_.contains(at.after(kMatch))) continue;
      enclose(nothing, kNone, column_rank(at, kMatch) + limits_.fairness * prefix_rank_[now_]);
    }
  }

  // Two matched pairs close the loops around a branch, or a loop.
  void enclose(const State& inner, int id, double rank) {
    if (!list_closures(inner, rank)) return;
    const auto left_of = [&](const Closure& c) {
      return Point{inner.begin.x - c.x->begin - 1, inner.begin.y - c.y->begin - 1};
    };
    const auto right_of = [&](const Closure& c) {
      return Point{c.x->end - 1 - inner.end.x, c.y->end - 1 - inner.end.y};
    };
    add_segments(inner.begin, kBackward, inner.opening, left_of);
    if (inner.is_branch) add_segments(inner.end, kForward, inner.opening, right_of);
    for (const auto& [a, b, segments] : closures_) {
      const Point begin{a->begin, b->begin}, end{a->end, b->end};
      const double pairs = scores_.match(begin) + scores_.match(end.before(kMatch)) +
                           pair_scores_[x_.nodes[a->outer].type][y_.nodes[b->outer].type];
      const double score =
          inner.score + inner.leaving[kMatch] + a->score + b->score + segments + pairs;
      offer_branch({a->outer, b->outer, kMatch}, begin, end, score, id);
    }
  }

  // Closures come by falling regret, so both loops stop at the first that cannot reach the floor.
  bool list_closures(const State& inner, double rank) {
    closures_.clear();
    const auto around_y = y_.closures_of(inner.y);
    if (around_y.empty()) return false;
    const double least = floor_ - rank;
    int tried = 0;
    for (const auto& a : x_.closures_of(inner.x)) {
      if (a.regret + around_y.first->regret < least) break;
      if (a.begin >= inner.begin.x || a.end <= inner.end.x) continue;
      const auto &first = band_.row(a.begin), &second = band_.row(a.begin + 1);
      const auto &penultimate = band_.row(a.end - 1), &last = band_.row(a.end);
      const int low_begin = std::max(first.low, second.low - 1);
      const int high_begin = std::min({first.high, second.high - 1, inner.begin.y - 1});
      const int low_end = std::max({last.low, penultimate.low + 1, inner.end.y + 1});
      const int high_end = std::min(last.high, penultimate.high + 1);
      int room = limits_.beam ? kMaxCombinations / ++tried : INT32_MAX;
      for (const auto& b : around_y) {
        if (a.regret + b.regret < least || room == 0) break;
        if (b.begin < low_begin || b.begin > high_begin || b.end < low_end || b.end > high_end)
          continue;
        closures_.push_back({&a, &b, 0});
        --room;
      }
    }
    return !closures_.empty();
  }

  template <class Distance>
  void add_segments(Point anchor, Direction direction, Column state, Distance distance_of) {
    Point extent{0, 0};
    for (const Closure& closure : closures_) {
      const Point distance = distance_of(closure);
      extent = {std::max(extent.x, distance.x), std::max(extent.y, distance.y)};
    }
    if (extent.diagonal() == 0) {
      const double step = step_score(state, kMatch, direction);
      for (Closure& closure : closures_) closure.segments += step;
      return;
    }
    const auto table = segments_.table({band_, anchor, extent, direction}, state, kMatch);
    for (Closure& closure : closures_) closure.segments += table.at(distance_of(closure));
  }

  // A pair of one sequence, against two gaps, closes an interior loop around a branch.
  template <Column kGap>
  void insert_pair(int id, double rank) {
    constexpr bool kInX = kGap == kOnlyX;
    const State& inner = forest_.states[id];
    const Chart::Node& other = kInX ? y_.nodes[inner.y] : x_.nodes[inner.x];
    const auto own = [](Point p) { return kInX ? p.x : p.y; };
    const auto across = [](Point p) { return kInX ? p.y : p.x; };
    const double fixed = inner.score + inner.leaving[kMatch] + (terms_ ? terms_->inserted_pair : 0);
    const double first = column_rank(inner.begin, inner.opening);
    const double last = column_rank(inner.end.before(inner.opening), inner.opening);
    for (const auto& outer : kInX ? x_.closures_of(inner.x) : y_.closures_of(inner.y)) {
      if (rank + outer.regret < floor_) break;
      const int left = own(inner.begin) - outer.begin - 1, right = outer.end - 1 - own(inner.end);
      if (left < 0 || right < 0) continue;
      const double for_gaps = std::min(0.0, gap_rank_[kGap][outer.begin] - first) +
                              std::min(0.0, gap_rank_[kGap][outer.end - 1] - last);
      if (limits_.beam && rank + outer.regret + for_gaps < floor_) continue;
      list_sides<kGap>(inner.begin, kBackward, inner.opening, left,
                       other.begin - across(inner.begin), lefts_);
      if (lefts_.empty()) continue;
      list_sides<kGap>(inner.end, kForward, inner.opening, right, across(inner.end) - other.end,
                       rights_);
      for (const Side& a : lefts_) {
        for (const Side& b : rights_) {
          offer_branch({kInX ? outer.outer : inner.x, kInX ? inner.y : outer.outer, kGap, a.padding,
                        b.padding},
                       a.point, b.point, fixed + outer.score + a.score + b.score, id);
        }
      }
    }
  }

  // The ways to align one side of an inserted pair's loop, whose `unpaired` bases may meet unpaired
  // bases of the other sequence. More of those than can be matched might as well stay outside.
  template <Column kGap>
  void list_sides(Point anchor, Direction direction, Column state, int unpaired, int padding,
                  std::vector<Side>& sides) {
    const auto along = [](int own, int across) {
      return kGap == kOnlyX ? Point{own, across} : Point{across, own};
    };
    const auto moved = [&](Point by) {
      return Point{anchor.x + direction * by.x, anchor.y + direction * by.y};
    };
    const Point corner = band_.corner();
    const Point room =
        direction == kBackward ? anchor : Point{corner.x - anchor.x, corner.y - anchor.y};
    const int most = std::min({Key::kMaxPadding - padding, kGap == kOnlyX ? room.y : room.x,
                               limits_.beam ? unpaired : Key::kMaxPadding});
    sides.clear();
    for (int taken = 0; taken <= most; ++taken) {
      const Point far = moved(along(unpaired + 1, taken));
      if (band_.contains(far) && band_.contains(moved(along(unpaired, taken)))) {
        sides.push_back({far, padding + taken, 0});
      }
    }
    if (sides.empty()) return;
    if (most + unpaired == 0) {
      sides[0].score = step_score(state, kGap, direction);
      return;
    }
    const Point extent = along(unpaired, sides.back().padding - padding);
    const auto table = segments_.table({band_, anchor, extent, direction}, state, kGap);
    for (Side& side : sides) side.score = table.at(along(unpaired, side.padding - padding));
  }

  double step_score(Column near, Column far, Direction direction) const {
    return direction == kForward ? scores_.transition(near, far) : scores_.transition(far, near);
  }

  // A loop takes one more column.
  void extend(int id) {
    const State& loop = forest_.states[id];
    const Chart::Node &first = x_.nodes[loop.x], &second = y_.nodes[loop.y];
    for (const Column column : {kMatch, kOnlyX, kOnlyY}) {
      const int x = column == kOnlyY ? loop.x : first.next;
      const int y = column == kOnlyX ? loop.y : second.next;
      const Point end = loop.end.after(column);
      if (x == kNone || y == kNone || !band_.contains(end)) continue;
      const double score = loop.score + loop.leaving[column] +
                           (column == kOnlyY ? 0 : x_.unpaired_score(first.kind)) +
                           (column == kOnlyX ? 0 : y_.unpaired_score(second.kind)) +
                           (column == kMatch ? scores_.match(loop.end) : 0);
      offer_loop(x, y, loop.begin, loop.opening, end, score, {id, kNone, 0, column});
    }
  }

  // A branch joins each loop that ends where it begins, and is the first of a new one.
  void attach(int id) {
    const State& branch = forest_.states[id];
    const Joins in_x(x_, branch.x, branch.begin.x, branch.end.x, slots_[0]);
    const Joins in_y(y_, branch.y, branch.begin.y, branch.end.y, slots_[1]);
    const auto join = [&](const State& loop, int body) {
      const double score =
          loop.score + loop.leaving[branch.opening] + branch.score + branch.leaving[kMatch];
      const auto offer = [&](Join x, Join y) {
        if (x.target == kNone || y.target == kNone) return;
        offer_loop(x.target, y.target, loop.begin, loop.opening, branch.end,
                   score + x.score + y.score, {body, id, 0, branch.opening});
      };
      const Join x = in_x.after(loop.x), y = in_y.after(loop.y);
      offer(x, y);
      if (loop.y == y_.empty_at(loop.end.y)) offer(x, in_y.interior);
      if (loop.x == x_.empty_at(loop.end.x)) offer(in_x.interior, y);
    };
    for (int at = loops_at_[band_.index(branch.begin)]; at != kNone;
         at = forest_.states[at].next_here) {
      join(forest_.states[at], at);
    }
    join(empty_loop(branch.begin, branch.opening), kNone);
  }

  State empty_loop(Point at, Column opening) const {
    return {0, {}, x_.empty_at(at.x), y_.empty_at(at.y), at, at, 0, kNone, opening, false};
  }

  bool is_inserted_branch(const State& branch) const {
    return branch.begin.x == branch.end.x || branch.begin.y == branch.end.y;
  }

  void list_inserted_branches(Budget& budget) {
    std::vector<Band::Row> columns = Band::empty_rows(y_.size(), x_.size());
    for (int x = 0; x <= x_.size(); ++x) {
      for (int y = band_.row(x).low; y <= band_.row(x).high; ++y) {
        columns[y] = {std::min(columns[y].low, x), x};
      }
    }
    list_inserted_branches<kOnlyX>(x_, [&](int x) { return band_.row(x); }, budget);
    list_inserted_branches<kOnlyY>(y_, [&](int y) { return columns[y]; }, budget);
    std::stable_sort(inserted_.begin(), inserted_.end(), [](const Inserted& a, const Inserted& b) {
      return a.end.diagonal() > b.end.diagonal();
    });
  }

  template <Column kGap, class Across>
  void list_inserted_branches(const Chart& chart, Across across, Budget& budget) {
    constexpr bool kInX = kGap == kOnlyX;
    constexpr float kUnlikely = -30, kPerBase = -0.1f;
    auto& ahead = insertion_ahead_[kGap];
    ahead.assign(chart.size() + 1, astar_ && limits_.beam ? kUnlikely : 0);
    const double per_base = terms_ ? terms_->branch_extend : scores_.transition(kGap, kGap);
    for (const int node : chart.pairs) {
      budget.poll(bytes_of(inserted_));
      const Chart::Node& pair = chart.nodes[node];
      double score = chart.alone[node].inside + (pair.end - pair.begin - 1) * per_base;
      if (terms_)
        score += terms_->branch_open + (terms_->branch_energy - 1) * chart.alone[node].inside;
      for (int at = across(pair.end).low; at <= across(pair.begin).high; ++at) {
        const Point begin = kInX ? Point{pair.begin, at} : Point{at, pair.begin};
        const Point end = kInX ? Point{pair.end, at} : Point{at, pair.end};
        const Key key = kInX ? Key(node, y_.empty_at(at), kGap) : Key(x_.empty_at(at), node, kGap);
        const float rank =
            score + rank_before(begin, kGap) + rank_after(key.x(), key.y(), end, kGap);
        if (rank < window_floor()) continue;
        inserted_.push_back({key, begin, end, score});
        ahead[pair.begin] = std::max(ahead[pair.begin], std::min(rank, 0.0f));
      }
    }
    for (int at = chart.size(); at > 0; --at)
      ahead[at - 1] = std::max(ahead[at - 1], ahead[at] + kPerBase);
  }

  void seed_inserted_branches() {
    for (; !inserted_.empty() && inserted_.back().end.diagonal() == now_; inserted_.pop_back()) {
      const Inserted& branch = inserted_.back();
      offer_branch(branch.key, branch.begin, branch.end, branch.score, kNone);
    }
  }

  const Chart &x_, &y_;
  const Band& band_;
  const Guide& guide_;
  const SearchLimits limits_;
  const Terms* const terms_;
  const SequenceColumns scores_;
  const ColumnTable& weights_;
  SegmentScores<Paths> segments_;
  const bool astar_, inserts_branches_;
  const double bound_;
  const std::vector<Band::Row> diagonals_;
  double pair_scores_[kPairTypes][kPairTypes] = {};

  Forest forest_;
  int now_ = 0;
  double floor_ = kNever, best_exterior_ = kNever;
  std::vector<double> prefix_rank_;                     // of the best exterior state, by diagonal
  std::vector<int> loops_at_;                           // by the point where they end
  std::vector<Candidate> branches_[2][kBranchHorizon];  // matched, inserted
  std::vector<Candidate> loops_[2][kLoopHorizon];       // of one branch, of more
  std::vector<Candidate> exterior_[kLoopHorizon];
  Beam beam_;
  std::vector<Closure> closures_;
  std::vector<Side> lefts_, rights_;
  std::vector<Joins::Slot> slots_[2];
  std::vector<float> gap_rank_[2];         // of the likeliest gap opposite each base
  std::vector<Inserted> inserted_;         // the next to end comes last
  std::vector<float> insertion_ahead_[2];  // rank of an inserted branch soon after a position
};

}  // namespace

template <class Paths>
Forest search(const Problem& problem, const Guide& guide, const SearchLimits& limits,
              Budget& budget) {
  return Search<Paths>(problem, guide, limits).run(budget);
}

template Forest search<BestPath>(const Problem&, const Guide&, const SearchLimits&, Budget&);
template Forest search<AllPaths>(const Problem&, const Guide&, const SearchLimits&, Budget&);

}  // namespace lsbatch
