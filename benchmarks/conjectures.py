"""Decides the empirical formulas of OEIS entries, and prints the lists of docs/conjectures.md.

    python -m benchmarks.conjectures FILE...

A file is a JSON list of entries. Each has an `id`, perhaps a `part`, a `shift`, and as text a `recurrence`, a
`generating_function` or an `order`. Its matrices are those of a grid (`width`, `moves`) or of a band (`shape`,
`background`, `diagonals`, `step`, perhaps `defects` and `extra_columns`), and its `terms` map n to a(n).
An entry with `"conjectured": false` is passed over.
"""

import json
import re
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import bandperm as bp

Entry = dict[str, Any]


def family_of(entry: Entry) -> bp.Band:
    """In the entry's own index."""
    if "moves" in entry:
        return bp.grid(entry["width"], list(map(tuple, entry["moves"]))).reindexed(shift=entry["shift"])
    diagonals = {int(offset): values for offset, values in entry["diagonals"].items()}
    columns = {"extra_columns": entry["extra_columns"]} if entry.get("extra_columns") else {}
    band: bp.Band = getattr(bp, entry["shape"])(diagonals, background=entry["background"], **columns)
    defects = {(row, column): value for row, column, value in entry.get("defects", ())}
    return band.with_defects(defects).reindexed(step=entry["step"], shift=entry["shift"])


def findings(entry: Entry) -> Iterator[tuple[str, str | None]]:
    """(what the entry states, what is wrong with it)."""
    band, terms = family_of(entry), {int(n): int(value) for n, value in entry["terms"].items()}
    if list(bp.sequence(band, list(terms))) != list(terms.values()):
        raise SystemExit(f"the terms of {entry['id']} are not those of its matrices")
    if text := entry.get("recurrence"):
        # Without a bound of its own, it is claimed wherever its terms are the entry's.
        longest_lag = max(map(int, re.findall(r"a\(n ?- ?(\d+)\)", text)))
        verdict = bp.prove(band, text, start=None if ">" in text else min(terms) + longest_lag)
        yield "recurrence", None if verdict else str(verdict)
    if text := entry.get("generating_function"):
        verdict = bp.prove(band, text, start=min(terms))
        yield "generating function", None if verdict else str(verdict)
    if order := entry.get("order"):
        least = bp.recurrence(band).order
        yield "order", None if least == order else f"the least is {least}"


def main(paths: list[str]) -> None:
    for path in map(Path, paths):
        entries = [x for x in json.loads(path.read_text(encoding="utf-8")) if x.get("conjectured", True)]
        proved = Counter[str]()
        for entry in entries:
            for kind, fault in findings(entry):
                proved[kind] += fault is None
                if fault:
                    print(f"{entry['id']}, {entry.get('part') or 'its'} {kind}: {fault}", flush=True)
        print(f"{path.name}: proved", ", ".join(f"{count} {kind}s" for kind, count in proved.items()))
        print(", ".join(sorted({entry["id"] for entry in entries})), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
