#include "measure.hpp"

namespace lsbatch {
namespace {

// For each base, the one that it pairs with.
std::vector<int> partners(const std::string& structure) {
  std::vector<int> partner(structure.size(), kNone), open;
  for (int at = 0; at < static_cast<int>(structure.size()); ++at) {
    if (structure[at] == '(') open.push_back(at);
    if (structure[at] != ')') continue;
    partner[partner[at] = open.back()] = at;
    open.pop_back();
  }
  return partner;
}

}  // namespace

Answer measure(const Problem& problem, const Odds& pooled, Solution solution) {
  const Sequence &x = problem.x.sequence, &y = problem.y.sequence;
  const ColumnTable& log_odds = problem.scoring.log_odds;
  Answer answer{};
  std::vector<int> matched(x.size(), kNone);
  int identical = 0;
  Point at{0, 0};
  Column last = kMatch;
  for (const Column column : solution.columns) {
    answer.alignment1 += column == kOnlyY ? '-' : x.letters[at.x];
    answer.alignment2 += column == kOnlyX ? '-' : y.letters[at.y];
    answer.alignment_logp += log_odds.transition[last][column];
    if (column == kMatch) {
      answer.alignment_logp += log_odds.match[x.masks[at.x]][y.masks[at.y]];
      identical += x.letters[at.x] == y.letters[at.y];
      matched[at.x] = at.y;
    }
    at = at.after(last = column);
  }
  answer.alignment_logp += log_odds.transition[last][kMatch] + problem.log_background();
  answer.identity = double(identical) / solution.columns.size();

  const auto x_partner = partners(solution.structures[0]),
             y_partner = partners(solution.structures[1]);
  for (int i = 0; i < x.size(); ++i) {
    const int j = x_partner[i];
    if (j < i || matched[i] == kNone || matched[j] == kNone || y_partner[matched[i]] != matched[j])
      continue;
    ++answer.conserved_pairs;
    answer.covarying_pairs +=
        x.letters[i] != y.letters[matched[i]] && x.letters[j] != y.letters[matched[j]];
  }

  const Energy& energy = problem.model.energy;
  answer.energy1 = energy.structure(x, solution.structures[0]) / 100.0;
  answer.energy2 = energy.structure(y, solution.structures[1]) / 100.0;
  answer.cost =
      answer.energy1 + answer.energy2 - problem.model.settings.weight * answer.alignment_logp;
  answer.structure1 = std::move(solution.structures[0]);
  answer.structure2 = std::move(solution.structures[1]);
  (void)pooled;
  answer.similarity = answer.identity;
  return answer;
}

}  // namespace lsbatch
