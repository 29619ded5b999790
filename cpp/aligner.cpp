#include <limits>

#include "decode.hpp"
#include "envelope.hpp"
#include "lsbatch.hpp"
#include "measure.hpp"
#include "model.hpp"
#include "search.hpp"
#include "segment.hpp"

namespace lsbatch {
namespace {

constexpr double kUnbounded = std::numeric_limits<double>::infinity();
constexpr double kMaxAlignmentWeight = 2;  // beyond it the temperature rises, to keep odds in range
constexpr double kExactChartWindow = 20;
constexpr int kBoundingBeam = 100;

Hmm transposed(const Hmm& hmm) {
  Hmm result = hmm;
  constexpr int kOther[] = {kOnlyY, kOnlyX, kMatch};
  for (int a = 0; a < 4; ++a) {
    for (int b = 0; b < 4; ++b) result.match[a][b] = hmm.match[b][a];
  }
  for (int a = 0; a < 3; ++a) {
    for (int b = 0; b < 3; ++b) result.transition[a][b] = hmm.transition[kOther[a]][kOther[b]];
  }
  return result;
}

Scoring scoring_of(const Hmm& hmm, double log_threshold, double weight) {
  const Odds odds(hmm);
  const ColumnTable log_odds = odds.map(portable_log<>);
  const ColumnTable scores = log_odds.map([&](double value) { return weight * value; });
  return {odds, log_odds, scores, scores.map(portable_exp<>), log_threshold};
}

// Without a beam, the search for the least cost is as exact as memory allows.
bool is_exhaustive(const Settings& settings) { return settings.beam == 0 && !settings.terms; }

Forest search_least_cost(const Problem& problem, const Guide& guide, SearchLimits limits,
                         Budget& budget) {
  if (is_exhaustive(problem.model.settings)) {
    // A quick answer bounds the rest. The slack covers the rounding of the estimates.
    limits.beam = kBoundingBeam;
    const double known = search<BestPath>(problem, guide, limits, budget).score();
    limits = {0, kUnbounded, kUnbounded, 0, known - 0.05 - 0.1 * problem.model.alignment_weight};
  }
  return search<BestPath>(problem, guide, limits, budget);
}

Answer align_in_order(const Model& model, const Chart& x, const Chart& y, bool swapped,
                      Budget& budget) {
  const Settings& settings = model.settings;
  const Band corridor = Band::corridor(x.sequence, y.sequence);
  const double identity =
      viterbi_identity(corridor, model.pooled[swapped], x.sequence, y.sequence, budget);
  std::size_t bin = 0;
  while (bin + 1 < model.bins.size() && settings.bins[bin + 1].min_identity <= identity) ++bin;
  const Scoring& scoring = model.bins[bin][swapped];

  // A sequence meets its copy on the diagonal: any other answer would not survive a swap.
  const int width = x.sequence.letters == y.sequence.letters ? 1 : settings.band;
  const Pruning& pruning = settings.pruning;
  const Scout scout(scoring.odds, x, y, model.terms());
  const Band band =
      width ? Band::fixed(x.size(), y.size(), width)
            : scout.envelope(corridor, scoring.log_threshold - pruning.envelope_slack, budget);
  const Guide guide = scout.guide(band, model.alignment_weight, budget);

  const Problem problem{model, scoring, x, y, band};
  const SearchLimits limits{settings.beam, pruning.window, pruning.margin, pruning.fairness};
  const Forest forest = settings.terms ? search<AllPaths>(problem, guide, limits, budget)
                                       : search_least_cost(problem, guide, limits, budget);
  Answer answer = measure(
      problem, model.pooled[swapped],
      settings.terms ? decode_ensemble(problem, forest, budget) : decode_best(problem, forest));
  answer.search_cost =
      -forest.score() * model.temperature - settings.weight * problem.log_background();
  return answer;
}

}  // namespace

Model::Model(const Settings& given)
    : settings(given),
      temperature(
          std::max(given.terms ? given.terms->temperature : 1, given.weight / kMaxAlignmentWeight)),
      alignment_weight(given.weight / temperature),
      boltzmann(given.energy, temperature),
      pooled{Odds(given.pooled), Odds(transposed(given.pooled))} {
  if (given.bins.empty()) throw std::invalid_argument("the HMM has no bins");
  for (const auto& [min_identity, threshold, hmm] : given.bins) {
    bins.push_back({scoring_of(hmm, threshold, alignment_weight),
                    scoring_of(transposed(hmm), threshold, alignment_weight)});
  }
  if (is_exhaustive(given)) {
    settings.pruning.fold_beam = settings.pruning.chart_edges = 0;
    settings.pruning.chart_window = kExactChartWindow;
  }
}

std::size_t Fold::bytes() const { return chart->bytes(); }

Aligner::Aligner(const Settings& settings) : model_(std::make_shared<Model>(settings)) {}

Fold Aligner::fold(const std::string& sequence, Budget& budget) const {
  if (sequence.empty()) throw std::invalid_argument("the sequence is empty");
  const Settings& settings = model_->settings;
  const auto compile = settings.terms ? compile_chart<Sum> : compile_chart<Max>;
  return {std::make_shared<Chart>(
      compile(model_->boltzmann, sequence, settings.pruning, settings.branch_insertion, budget))};
}

// Both orders of a pair are computed in the same one, so that ties break alike.
Answer Aligner::align(const Fold& first, const Fold& second, Budget& budget) const {
  const Chart &a = *first.chart, &b = *second.chart;
  const bool in_order =
      a.size() != b.size() ? a.size() < b.size() : a.sequence.letters <= b.sequence.letters;
  if (in_order) return align_in_order(*model_, a, b, false, budget);
  Answer answer = align_in_order(*model_, b, a, true, budget);
  std::swap(answer.structure1, answer.structure2);
  std::swap(answer.alignment1, answer.alignment2);
  std::swap(answer.energy1, answer.energy2);
  return answer;
}

}  // namespace lsbatch
