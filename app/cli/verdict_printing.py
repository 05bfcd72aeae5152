"""Prints an assessment, led by the verdict on its band."""

import textwrap

from windband.app.cli.printing import print_result
from windband.app.cli.terminal import console
from windband.case.case import Case
from windband.case.results.assessment_result import Assessment


def print_assessment(case: Case, result: Assessment, as_json: bool = False) -> None:
    if not as_json:
        _print_verdict(case, result)
    print_result(result, as_json)


def _print_verdict(case: Case, result: Assessment) -> None:
    from windband.app.band_verdict import band_verdict

    verdict = band_verdict(case, result.model_dump(mode="json", exclude={"rule", "witnesses"}))
    remedy, cost = verdict.remedy, verdict.cost
    if verdict.offers_preset:
        first = "Leave out the case's plan, and assess" if case.plan else "Assess"
        remedy = f"{remedy} {first} again with --preset recommended."
    if case.outlook is None and case.reissue is None:
        cost += " `assess --outlook` gives the day's expected cost."
    parts = {
        "Proof": verdict.proof,
        "Now": verdict.now,
        "Chance": verdict.chance,
        "Cost": cost,
        "": verdict.risk,
        "Narrow": verdict.narrow,
        "Remedy": remedy,
    }
    print(f"{verdict.headline}.")
    wrapper = textwrap.TextWrapper(
        max(40, min(console().width, 100)), subsequent_indent=" " * 10, break_on_hyphens=False
    )
    for name, words in parts.items():
        if words:
            print(wrapper.fill(f"  {name:<8}{words}"))
    print()
