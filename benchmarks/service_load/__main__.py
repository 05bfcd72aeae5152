"""`python -m benchmarks.service_load PART` runs one part of the service benchmark."""

import argparse
import re
from functools import partial

from benchmarks.report import ROOT
from benchmarks.service_load import bad_input, kills, polls
from benchmarks.service_load.setting import Servers
from tests.service.servers import Postgres, Redis


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.service_load")
    parser.add_argument("part", choices=["kills", "polls", "bad_input"])
    parser.add_argument("--jobs", type=int, default=kills.JOBS, help="How many, under kills.")
    parser.add_argument("--write", action="store_true", help="Replace its section of the page.")
    parser.add_argument("--only", default="", help="Of bad_input: bodies whose names match this.")
    asked = parser.parse_args()
    if asked.part == "bad_input":
        section = bad_input.measure(only=asked.only)
    else:
        measure = (
            polls.measure if asked.part == "polls" else partial(kills.measure, count=asked.jobs)
        )
        with Postgres(durable=True) as postgres, Redis() as redis:
            section = measure(Servers(postgres, redis))
    print(section)
    if asked.write:
        _write(section)


def _write(section: str) -> None:
    def first_word(text: str) -> str:
        return re.findall("[A-Za-z]+", text)[0]

    page = ROOT / "docs" / "benchmarks" / "service.md"
    sections = {first_word(old): old for old in re.split(r"\n\n(?=## )", page.read_text().strip())}
    page.write_text("\n\n".join((sections | {first_word(section): section}).values()) + "\n")


if __name__ == "__main__":
    main()
