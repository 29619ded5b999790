"""`lsbatch consensus`, on runs with chosen votes."""

import random
from collections import Counter

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from made_runs import make_run

from lsbatch.analysis import votes
from lsbatch.analysis.consensus import elect
from lsbatch.analysis.consensus_files import write_consensus
from lsbatch.errors import InputError
from lsbatch.readers.sequences import read_entries
from lsbatch.structure import matching_brackets

HAIRPIN = "GGGGAAAACCCC"
FULL, SHORT, OTHER = "((((....))))", "(((......)))", "....(....).."


def row(one, other, structure, similarity=0.6):
    return {
        **{"id1": one, "id2": other, "structure1": structure, "structure2": structure},
        **{"similarity": similarity, "identity": 0.6},
    }


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    strangers = [f"stranger{k}" for k in range(5)]
    rows = [row("my rna", "b", FULL), row("c", "my rna", FULL), row("my rna", "d", SHORT)]
    rows += [row("my rna", name, OTHER, similarity=0) for name in strangers]
    rows += [row("stranger0", "stranger0", OTHER, similarity=1)]
    sequences = dict.fromkeys(["my rna", "b", "c", "d", *strangers, "late"], HAIRPIN)
    return make_run(tmp_path_factory.mktemp("consensus") / "run", sequences, rows, pending=1)


def test_only_relatives_vote_and_the_others_are_marked(cli, run, tmp_path):
    done = cli("consensus", run, "-o", tmp_path / "c.parquet")
    assert "unfinished" in done.stderr
    assert "4 from their relatives; 5 without relatives, folded alone; 1 in no" in done.stderr
    table = pd.read_parquet(tmp_path / "c.parquet").set_index("id")
    mine = table.loc["my rna"]
    assert (mine.structure, mine.basis, mine.relatives) == (FULL, "relatives", 3)
    assert [tuple(pair.values()) for pair in mine.support] == [
        *((1, 12, 1), (2, 11, 1), (3, 10, 1)),
        (4, 9, pytest.approx(2 / 3, abs=1e-6)),
    ]
    assert table.structure["d"] == SHORT
    alone = table.loc["stranger0"]
    assert (alone.basis, alone.relatives, len(alone.support)) == ("no_relatives", 0, 0)
    assert len(alone.structure) == len(HAIRPIN)
    assert alone.structure != OTHER  # no model pairs A with C
    assert table.basis["late"] == "no_results"
    assert pd.isna(table.structure["late"])


@pytest.mark.parametrize("name", ["c.dbn", "c.ct", "c.ct.gz"])
def test_text_formats_read_back(run, tmp_path, name):
    write_consensus(run, 0.3, tmp_path / name, None)
    entries = list(read_entries(tmp_path / name))
    assert len(entries) == 9
    assert (entries[0].record.id, entries[0].structure) == ("my_rna", FULL)
    assert (
        entries[0].record.description == "basis=relatives relatives=3 support=1.00,1.00,1.00,0.67"
    )
    assert entries[-1].record.description == "basis=no_relatives relatives=0"


def test_the_threshold_is_the_users(run, capsys):
    write_consensus(run, 0.7, None, None)
    assert "basis=relatives" not in capsys.readouterr().out


def test_outputs_that_are_refused(run, tmp_path):
    with pytest.raises(InputError, match="tells no format"):
        write_consensus(run, 0.3, tmp_path / "c.txt", None)
    with pytest.raises(InputError, match="Parquet needs a file"):
        write_consensus(run, 0.3, None, "parquet")


def test_the_better_supported_of_two_conflicting_pairs_wins():
    best, shares_base, crosses, weak = (2, 10, 0.6), (2, 9, 0.4), (5, 14, 0.4), (20, 30, 0.2)
    inside, beside = (3, 8, 0.4), (11, 19, 0.35)
    candidates = [shares_base, crosses, weak, beside, best, inside]
    assert elect(candidates, least=0.3) == [best, inside, beside]


def random_structure(chance, length):
    if length < 2:
        return "." * length
    if chance.random() < 0.4:
        return "." + random_structure(chance, length - 1)
    inner = chance.randrange(length - 1)
    return f"({random_structure(chance, inner)}){random_structure(chance, length - 2 - inner)}"


def test_counting_in_batches_agrees_with_counting_one_by_one(monkeypatch):
    monkeypatch.setattr(votes, "_CHARACTERS_AT_ONCE", 100)
    chance, lengths = random.Random(0), [1, 30, 7, 12, 30]
    tally, sums, totals = votes.Votes(lengths), [Counter() for _ in lengths], Counter()
    for size in (0, 1, 40, 25):
        owners = [chance.randrange(4) for _ in range(size)]
        structures = [random_structure(chance, lengths[owner]) for owner in owners]
        weights = [chance.uniform(0.1, 1) for _ in owners]
        tally.add(np.array(owners, np.int64), pa.array(structures, pa.string()), np.array(weights))
        for owner, structure, weight in zip(owners, structures, weights, strict=True):
            sums[owner].update(dict.fromkeys(matching_brackets(structure), weight))
            totals[owner] += weight
    for owner, found in enumerate(tally.support()):
        expected = {pair: weight / totals[owner] for pair, weight in sums[owner].items()}
        assert {(i, j): share for i, j, share in found} == pytest.approx(expected, abs=1e-6)
