"""`python measure.py WORK INPUT OUTPUT` measures one row, in a process of its own.

It runs on whichever Windband is on the path, so it uses only names that every release exports.
"""

import json
import os
import re
import sys
import time
from pathlib import Path

import highspy

import windband

_PROGRESS_EVERY_S = 5


class Clock:
    """Seconds since `start`, and those of them that were spent in HiGHS."""

    def __init__(self) -> None:
        run = highspy.Highs.run

        def timed_run(highs: highspy.Highs) -> highspy.HighsStatus:
            before = time.perf_counter()
            try:
                return run(highs)
            finally:
                self._solver_s += time.perf_counter() - before

        highspy.Highs.run = timed_run
        self.start()

    def start(self) -> None:
        self._start, self._cpu_start = time.perf_counter(), time.process_time()
        self._solver_s = self._shown_s = 0.0

    def show(self, progress: "windband.Progress") -> None:
        if (seconds := time.perf_counter() - self._start) >= self._shown_s + _PROGRESS_EVERY_S:
            gap = "" if progress.gap is None else f", gap {progress.gap:.2%}"
            print(f"{seconds:.0f} s, {progress.stage}{gap}", flush=True)
            self._shown_s = seconds

    def read(self) -> dict:
        # getrusage would count the parent's memory too.
        peak = re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())
        return {
            "seconds": time.perf_counter() - self._start,
            "cpu_seconds": time.process_time() - self._cpu_start,
            "solver_seconds": self._solver_s,
            "megabytes": int(peak[1]) // 1024,
            "load": os.getloadavg()[0],
        }


def _windband(work: str, data: dict, clock: Clock) -> dict:
    solve = getattr(windband, work)
    try:
        case = windband.load_case(data)
        clock.start()
        result = solve(case, watch=clock.show)
    except windband.WindbandError as error:
        return clock.read() | {"failure": str(error)}
    found, plan = clock.read(), result.plan
    found |= {
        "verified": windband.verify(case, result).passed,
        "plan_seconds": found["seconds"],
        "commitment": plan.commitment,
        "cost": plan.cost,
        "cost_bound": plan.cost_lower_bound,
    }
    return found | _band(result) if work == "assess" else found


def _band(result: "windband.Assessment") -> dict:
    """`steps` has the seconds since the plan, the bound, and the risk of the verified band."""
    steps, risk = [], None
    for step in result.bounds:
        if not step.step.startswith("FRDDP iteration"):  # Its estimates have no verified band.
            risk = step.upper_bound
        if risk is not None:
            steps.append((step.seconds, step.lower_bound or 0.0, risk))
    return {"plan_seconds": result.timing_s["commitment"], "steps": steps}


def _pypsa(data: dict, clock: Clock) -> tuple[float, float]:
    """With no price on storage's output, as in the case."""
    import pypsa

    network = pypsa.Network(data["path"])
    network.storage_units["marginal_cost"] = 0.0
    clock.start()
    network.optimize(solver_options={"threads": 1, "output_flag": False})
    return network.objective, network.objective


def _egret(data: dict, clock: Clock) -> tuple[float | None, float | None]:
    from egret.models.unit_commitment import create_tight_unit_commitment_model
    from egret.parsers.pglib_uc_parser import create_ModelData
    from pyomo.contrib.solver.solvers.highs import Highs

    day, options = create_ModelData(data["path"]), data["commitment"]
    clock.start()
    model = create_tight_unit_commitment_model(day, network_constraints="copperplate_power_flow")
    found = Highs().solve(
        model,
        rel_gap=options["gap"],
        time_limit=options["time_limit_s"],
        threads=1,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    return found.incumbent_objective, found.objective_bound


def measure(work: str, data: dict) -> dict:
    clock = Clock()
    if work in ("assess", "plan"):
        return _windband(work, data, clock)
    cost, bound = {"pypsa": _pypsa, "egret": _egret}[work](data, clock)
    found = clock.read()
    if cost is None:
        return found | {"failure": "no plan within the time limit"}
    return found | {"plan_seconds": found["seconds"], "cost": cost, "cost_bound": bound}


if __name__ == "__main__":
    work, given, answer = sys.argv[1:]
    Path(answer).write_text(json.dumps(measure(work, json.loads(Path(given).read_text()))))
