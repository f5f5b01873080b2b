"""`bandperm paper`: print the checks of the paper."""

import json
from collections.abc import Iterator
from dataclasses import asdict

import click

from bandperm import paper


@click.command("paper")
@click.option("--json", "as_json", is_flag=True, help="Print the report as JSON.")
def command(as_json: bool) -> None:
    """Reproduce the paper's results, and check them.

    Every display is compared with permanents computed from the definition. The exit status is 1 if a check
    fails.
    """
    report = paper.check()
    click.echo(_json(report) if as_json else "\n".join(_lines(report)))
    if not report.holds:
        click.get_current_context().exit(1)


def _json(report: paper.Report) -> str:
    fields = asdict(report)
    for sequence in fields["sequences"]:
        sequence["terms"] = [str(term) for term in sequence["terms"]]
    return json.dumps({"holds": report.holds, **fields}, indent=2)


def _lines(report: paper.Report) -> Iterator[str]:
    corrected = {misprint.label for misprint in report.misprints}
    width = max(len(identity.label) for identity in report.identities)
    yield "The paper's displays, by LaTeX label, against permanents from the definition\n"
    yield f"{'label':{width}}  {'n':8}  comparisons  result"
    for identity in report.identities:
        first, last = identity.sizes[0], identity.sizes[-1]
        sizes = f"{first}" if first == last else f"{first} to {last}"
        passed = "ok, as corrected below" if identity.label in corrected else "ok"
        result = passed if identity.holds else f"FAILED: {identity.counterexample}"
        yield f"{identity.label:{width}}  {sizes:8}  {identity.comparisons:11}  {result}"

    yield "\nMisprints\n"
    for misprint in report.misprints:
        verdict = "wrong as printed" if misprint.fails else "FAILED to refute the printed form"
        yield f"{misprint.label}: {verdict}\n  {misprint.evidence}\n  correction: {misprint.correction}"

    yield "\nSequences\n"
    for sequence in report.sequences:
        yield f"{sequence.name}, from {sequence.start}: {'ok' if sequence.holds else 'FAILED'}"
        yield "  " + ", ".join(map(str, sequence.terms))

    holding = sum(identity.holds for identity in report.identities)
    verdict = "All checks passed" if report.holds else "Some checks FAILED"
    yield f"\n{verdict}: {holding} of {len(report.identities)} displays hold."
