"""`lsbatch status`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lsbatch.views.names import printable

if TYPE_CHECKING:
    from lsbatch.store import Run

_FAILURES_SHOWN = 50


def status(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="The run's directory.")],
    as_json: Annotated[
        bool, typer.Option("--json", help="Print JSON, with every failure.")
    ] = False,
) -> None:
    """Show how far a run is, and why each failed pair failed. It works during the run too.

    Example: lsbatch status results
    """
    from lsbatch.batch.status import run_status
    from lsbatch.store import open_run

    opened = open_run(run)
    facts = run_status(opened)
    if as_json:
        print(json.dumps(facts | {"failures": opened.failures().to_pylist()}, indent=2))
    else:
        for line in "\n".join(_lines(opened, facts)).split("\n"):
            print(printable(line))


def _lines(run: "Run", facts: dict[str, Any]) -> Iterator[str]:
    from lsbatch.batch.status import resume_command
    from lsbatch.batch.units import format_duration, format_rate

    rate, left = facts["pairs_per_second"], facts["seconds_left"]
    advice = f"; {resume_command(run.layout)} continues" if facts["state"] == "stopped" else ""
    shown = {
        "state": facts["state"] + advice,
        "driver": facts["driver"],
        "waiting": facts["waiting"],
        "total": f"{facts['total']:,} pairs",
        "done": f"{facts['done']:,} ({facts['done'] * 1000 // max(1, facts['total']) / 10}%)",
        "failed": f"{facts['failed']:,}",
        "pending": f"{facts['pending']:,}",
        "rate": rate and format_rate(rate),
        "time left": left is not None and format_duration(left),
        "cores": facts["cores"] and f"{facts['cores']:,}",
        "jobs": ", ".join(f"{count} {stage}" for stage, count in facts["jobs"].items()),
        "damaged": ", ".join(facts["damaged"]),
        "error": facts["error"],
    }
    yield from (f"{name + ':':<11}{text}" for name, text in shown.items() if text)
    if len(failures := run.failures()):
        yield "\nFailed pairs:"
        for failure in failures.slice(0, _FAILURES_SHOWN).to_pylist():
            yield f"  {failure['id1']}  {failure['id2']}  {failure['reason']}"
        if len(failures) > _FAILURES_SHOWN:
            yield f"  and {len(failures) - _FAILURES_SHOWN:,} more, which --json lists"
