"""Cases that solve at once."""

import json
import math
from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "examples"


def example(name, **method):
    case = json.loads((EXAMPLES / f"{name}.json").read_text())
    return case | {"method": case.get("method", {}) | method}


def thermal_unit(name, bus, max_mw, price=20):
    curve = [{"mw": 0, "cost_per_h": 0}, {"mw": max_mw, "cost_per_h": price * max_mw}]
    return {"id": name, "bus": bus, "min_mw": 0, "max_mw": max_mw, "cost_curve": curve}


def wind(mw, std_mw):
    return {"mw": mw, "error": {"kind": "normal", "std_mw": [std_mw] * len(mw)}}


def behind_a_line(farm="W", line="L", unit="G", name="Two buses", limit_mw=120, **forecast):
    """The line caps the band at `limit_mw`. The unit's 160 MW put its floor at load less 160."""
    ends = {"from_bus": "1", "to_bus": "2"}
    return {
        "grid": {
            "name": name,
            "buses": [{"id": "1"}, {"id": "2"}],
            "lines": [{"id": line, **ends, "reactance_pu": 0.1, "limit_mw": limit_mw}],
            "thermal_units": [thermal_unit(unit, "2", 160)],
            "wind_farms": [{"id": farm, "bus": "1", "capacity_mw": 200}],
        },
        "forecast": {
            "start": "2026-01-15T00:00:00+01:00",
            "step_minutes": 60,
            "load_mw": {"2": [200, 200, 220, 200]},
            "wind": {farm: wind([100, 100, 100, 100], 20)},
            **forecast,
        },
    }


def many_farms(farms=40, periods=96):
    def forecast(farm):
        return [round(50 + 25 * math.sin(farm + period / 12), 1) for period in range(periods)]

    names = [f"Farm {farm + 1}" for farm in range(farms)]
    return {
        "grid": {
            "name": "Many farms",
            "buses": [{"id": "1"}],
            "thermal_units": [thermal_unit("G", "1", 50 * farms)],
            "wind_farms": [{"id": name, "bus": "1", "capacity_mw": 100} for name in names],
        },
        "forecast": {
            "start": "2026-01-15T00:00:00Z",
            "step_minutes": 15,
            "load_mw": {"1": [70 * farms] * periods},
            "wind": {name: wind(forecast(farm), 10) for farm, name in enumerate(names)},
        },
        "plan": {"commitment": {"G": [1] * periods}},
        "method": {"algorithm": "corridor"},
    }
