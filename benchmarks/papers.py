"""Checking the bundled papers: time and memory in a fresh process, and whether two runs agree."""

from functools import partial

import derive
from benchmarks.measure import fresh
from derive.papers import NAMES


def checked(*names: str) -> dict:
    return derive.check(*names).json()


def main() -> None:
    apart = []
    for names in (*([name] for name in NAMES), NAMES):
        run = fresh(partial(checked, *names))
        if run.stopped:
            raise SystemExit(f"{', '.join(names)}: over {run.seconds:.0f} s")
        counts = ", ".join(f"{n} {verdict}" for verdict, n in run.result["summary"].items() if n)
        name = names[0] if len(names) == 1 else "all five"
        print(f"  {name}: {run.seconds:.1f} s, {run.megabytes:.0f} MB; {counts}")
        apart += run.result["claims"] if len(names) == 1 else []
    assert apart == run.result["claims"]
    print("  the verdicts, witnesses and corrections of the two runs are the same")
