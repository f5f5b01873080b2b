"""Decides the empirical formulas of OEIS entries, and prints the table of docs/conjectures.md.

    python -m benchmarks.conjectures FILE...

A file is a JSON list of entries. Each has an `id`, perhaps a `part`, a `shift`, and as text a `recurrence`, a
`generating_function` or an `order`. Its matrices are those of a grid (`width`, `moves`) or of a band (`shape`,
`background`, `diagonals`, `step`, perhaps `defects` and `extra_columns`), and its `terms` map n to a(n).
"""

import json
import sys
from collections import Counter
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


def findings(entry: Entry) -> list[tuple[str, bool]]:
    """(what the entry says, whether it is true from the entry's first term on)."""
    band, first = family_of(entry), min(map(int, entry["terms"]))
    terms = {int(n): int(value) for n, value in entry["terms"].items()}
    if list(bp.sequence(band, list(terms))) != list(terms.values()):
        raise SystemExit(f"the terms of {entry['id']} are not those of its matrices")
    found = []
    if text := entry.get("recurrence"):
        found.append(("recurrence", bp.prove(band, text).holds))
    if text := entry.get("generating_function"):
        found.append(("generating function", bp.prove(band, text, start=first).holds))
    if order := entry.get("order"):
        found.append(("order", bp.recurrence(band).order == order))
    return found


def main(paths: list[str]) -> None:
    for path in paths:
        true: dict[str, Counter[str]] = {}
        for entry in json.loads(Path(path).read_text(encoding="utf-8")):
            for kind, holds in findings(entry):
                if holds:
                    true.setdefault(entry["id"], Counter())[kind] += 1
                else:
                    print(f"refuted: the {kind} of {entry['id']} {entry.get('part') or ''}")
        totals = sum(true.values(), Counter[str]())
        print(f"{Path(path).name}: proved", ", ".join(f"{count} {kind}s" for kind, count in totals.items()))
        print(", ".join(sorted(true)), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
