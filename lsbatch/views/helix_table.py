"""What `conserved` prints."""

import logging
import sys

from lsbatch.views.aligned_pair import AlignedPair, Row
from lsbatch.views.helices import HELIX_FIELDS, conserved_helices, helix_row
from lsbatch.views.names import printable
from lsbatch.views.output import text_output
from lsbatch.views.region import Region, region_columns
from lsbatch.views.tables import write_columns, write_delimited

_log = logging.getLogger(__name__)
_TITLES = ("in sequence 1", "in sequence 2", "length", "covarying", "strands 1", "strands 2")


def print_helices(row: Row, region: Region | None) -> None:
    """Compact columns on a terminal, and TSV elsewhere."""
    pair = AlignedPair(row)
    columns = region_columns(pair, region)
    touching = [helix for helix in conserved_helices(pair) if helix.touches(columns)]
    names = {"id1": row["id1"], "id2": row["id2"]}
    rows = [names | helix_row(pair, helix) for helix in touching if helix.is_within(columns)]
    if sys.stdout.isatty():
        for number, track in enumerate(pair.tracks, 1):
            print(f"sequence {number}: {printable(track.name)}")
        print()
        write_columns([_compact(row) for row in rows], _TITLES, sys.stdout)
    else:
        with text_output(None) as stream:
            write_delimited(rows, (*names, *HELIX_FIELDS), "tsv", stream)
    if crossing := len(touching) - len(rows):
        helices = "1 helix that reaches" if crossing == 1 else f"{crossing} helices that reach"
        _log.warning("left out %s beyond the region", helices)


def _compact(row: Row) -> list[str | int]:
    places = [
        f"{row[f'start{n}']}-{row[f'left_end{n}']} {row[f'right_start{n}']}-{row[f'end{n}']}"
        for n in (1, 2)
    ]
    return [*places, row["length"], row["covarying_pairs"], row["strands1"], row["strands2"]]
