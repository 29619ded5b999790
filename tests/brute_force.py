"""The published objective, by enumeration. It shares nothing with the kernel."""

import dataclasses
import functools
import itertools
import math

import RNA

PAIRS = {"AU", "UA", "CG", "GC", "GU", "UG"}
X, Y, MATCH = range(3)


def energy(sequence, structure):
    return RNA.fold_compound(sequence, RNA.md(), RNA.OPTION_EVAL_ONLY).eval_structure(structure)


def forests(sequence):
    """Every structure, as a tuple of trees (first, last, children)."""

    @functools.cache
    def within(begin, end):
        if end - begin < 5:
            return [()]
        found = list(within(begin + 1, end))
        for last in range(begin + 4, end):
            if sequence[begin] + sequence[last] in PAIRS:
                for inner, rest in itertools.product(
                    within(begin + 1, last), within(last + 1, end)
                ):
                    found.append(((begin, last, inner), *rest))
        return found

    return within(0, len(sequence))


def dot_bracket(forest, length):
    marks, pending = ["."] * length, list(forest)
    while pending:
        first, last, children = pending.pop()
        marks[first], marks[last] = "(", ")"
        pending += children
    return "".join(marks)


def branch_skeletons(a, b, insertion):
    """The columns that two corresponding branches fix, as runs (state, x bases, y bases)."""
    for inner in loop_skeletons(a[2], b[2], insertion, len(a[2]) > 1, len(b[2]) > 1):
        yield [(MATCH, [a[0]], [b[0]]), *inner, (MATCH, [a[1]], [b[1]])]
    if not b[2] and len(a[2]) == 1:
        for inner in tips(a[2][0], b, X):
            yield [(MATCH, [a[0]], [b[0]]), *inner, (MATCH, [a[1]], [b[1]])]
    if not a[2] and len(b[2]) == 1:
        for inner in tips(b[2][0], a, Y):
            yield [(MATCH, [a[0]], [b[0]]), *inner, (MATCH, [a[1]], [b[1]])]
    if len(a[2]) == 1:
        for inner in branch_skeletons(a[2][0], b, insertion):
            yield [(X, [a[0]], []), *inner, (X, [a[1]], [])]
    if len(b[2]) == 1:
        for inner in branch_skeletons(a, b[2][0], insertion):
            yield [(Y, [], [b[0]]), *inner, (Y, [], [b[1]])]


def tips(tree, hairpin, side):
    """Inserted pairs within the other's hairpin loop, with at least one of its bases inside them.

    A fourth element of a run limits how many of the other's bases come before it.
    """

    def gap(base, *limit):
        return (side, [base], [], *limit) if side == X else (side, [], [base], *limit)

    first, last, children = tree
    if len(children) == 1:
        yield from ([gap(first), *inner, gap(last)] for inner in tips(children[0], hairpin, side))
    if not children:
        for before in range(hairpin[0] + 1, hairpin[1]):
            yield [gap(first, [before]), gap(last, range(before + 1, hairpin[1] + 1))]


def loop_skeletons(xs, ys, insertion, x_may_insert, y_may_insert):
    def rest(after_x, after_y):
        return loop_skeletons(after_x, after_y, insertion, x_may_insert, y_may_insert)

    if not xs and not ys:
        yield []
    if xs and ys:
        for first in branch_skeletons(xs[0], ys[0], insertion):
            yield from (first + others for others in rest(xs[1:], ys[1:]))
    if xs and insertion and x_may_insert:
        run = (X, list(range(xs[0][0], xs[0][1] + 1)), [])
        yield from ([run, *others] for others in rest(xs[1:], ys))
    if ys and insertion and y_may_insert:
        run = (Y, [], list(range(ys[0][0], ys[0][1] + 1)))
        yield from ([run, *others] for others in rest(xs, ys[1:]))


@dataclasses.dataclass(eq=False, slots=True)
class Runs:
    """A linked list, which is quick to hash, and all the bases that its runs fix."""

    first: tuple | None = None
    rest: "Runs | None" = None
    xs: tuple = ()
    ys: tuple = ()


NO_RUNS = Runs()


def aligner(x, y, hmm):
    """Gives the best log probability of the alignments that hold a skeleton's runs, in order."""

    @functools.cache
    def column(previous, state, i, k):
        a, b = ("ACGU".index(s[at]) if at < len(s) else None for s, at in ((x, i), (y, k)))
        emission = hmm["match"][a][b] if state == MATCH else hmm["insert"][(a, b)[state]]
        return math.log(hmm["transition"][previous][state] * emission)

    @functools.cache
    def best(runs, i=0, k=0, previous=MATCH):
        if (i, k) == (len(x), len(y)):
            return math.log(hmm["transition"][previous][MATCH])
        free_x, free_y = i < len(x) and i not in runs.xs, k < len(y) and k not in runs.ys
        choices = (X, free_x), (Y, free_y), (MATCH, free_x and free_y)
        moves = [(state, 1, runs) for state, allowed in choices if allowed]
        if runs.first:
            state, xs, ys, *limit = runs.first
            is_next = xs[:1] in ((), (i,)) and ys[:1] in ((), (k,))
            if is_next and all((k if state == X else i) in allowed for allowed in limit):
                moves.append((state, max(len(xs), len(ys)), runs.rest))
        totals = [-math.inf]
        for state, count, rest in moves:
            total, at_x, at_y, last = 0, i, k, previous
            for _ in range(count):
                total += column(last, state, at_x, at_y)
                at_x, at_y, last = at_x + (state != Y), at_y + (state != X), state
            totals.append(total + best(rest, at_x, at_y, state))
        return max(totals)

    @functools.cache
    def linked(first, rest):
        xs, ys = first[1:3]
        return Runs(first, rest, rest.xs + xs, rest.ys + ys)

    def score(skeleton):
        runs = NO_RUNS
        for state, *bases in reversed(skeleton):
            runs = linked((state, *map(tuple, bases)), runs)
        return best(runs)

    return score


def least_cost(x, y, hmm, weight, insertion):
    folds = [[(energy(s, dot_bracket(f, len(s))), f) for f in forests(s)] for s in (x, y)]
    best_log_probability = aligner(x, y, hmm)
    free_alignment = -weight * best_log_probability([])
    least = math.inf
    for (e1, xs), (e2, ys) in sorted(itertools.product(*folds), key=lambda p: p[0][0] + p[1][0]):
        if e1 + e2 + free_alignment >= least:
            break
        for skeleton in loop_skeletons(xs, ys, insertion, True, True):
            least = min(least, e1 + e2 - weight * best_log_probability(skeleton))
    return least
