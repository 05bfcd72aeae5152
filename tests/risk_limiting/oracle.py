"""Peng's (12) to (26) as one program, with angles and every stage, sharing no code with Windband.

It knows only what `random_case` uses, and the default prices of three stages.
"""

from collections import defaultdict
from math import inf

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import dok_array

BUY, SELL = (1, 1.25, 1.5), (1, 0.75, 0.5)


class Model:
    def __init__(self):
        self.columns, self.rows, self.cost = {}, [], defaultdict(float)

    def var(self, *key, low=0, high=inf, whole=False):
        """Asking for a key again gives the same variable: that is how scenarios share one."""
        self.columns.setdefault(key, (low, high, whole))
        return key

    def row(self, terms, low=-inf, high=inf):
        self.rows.append((terms, low, high))

    def least(self, cost):
        index = {key: column for column, key in enumerate(self.columns)}
        matrix = dok_array((len(self.rows), len(index)))
        for row, (terms, _, _) in enumerate(self.rows):
            for weight, key in terms:
                matrix[row, index[key]] += weight
        low, high, whole = np.array([*self.columns.values()]).T
        found = milp(
            [cost.get(key, 0) for key in index],
            constraints=LinearConstraint(matrix, *np.array([row[1:] for row in self.rows]).T),
            integrality=whole,
            bounds=Bounds(low, high),
            options={"mip_rel_gap": 1e-8},
        )
        assert found.status in (0, 2), found.message
        return found.fun


class Oracle(Model):
    def __init__(self, data, with_plan=True):
        super().__init__()
        self.grid, self.forecast, self.method = data["grid"], data["forecast"], data["method"]
        self.hours = self.forecast["step_minutes"] / 60
        scenarios = self.method["scenarios"]
        for k, scenario in enumerate(scenarios):
            first, second = scenario["branches"]
            tree = self.method.get("recourse") == "tree"
            nodes = ("root", first, (first, second)) if tree else ("root", k, k)
            load = self.forecast["load_mw"] | scenario["load_mw"]
            self._day(k, scenario["probability"], nodes, scenario["wind_mw"]["W"], load)
        if with_plan:
            # The slow units must also be able to serve the forecast in full.
            wind, load = self.forecast["wind"]["W"]["mw"], self.forecast["load_mw"]
            self._day("plan", 0, ["plan"] * 3, wind, load)
        for t in range(3):
            level, tail = self.var("level", t, low=-inf), 1 - self.method["confidence"]
            for k in range(len(scenarios)):
                lost = [(1, ("shed", k, bus, t)) for bus in "123"]
                self.row([*lost, (-1, level), (-1, self.var("beyond", k, t))], high=0)
            beyond = [(s["probability"] / tail, ("beyond", k, t)) for k, s in enumerate(scenarios)]
            risk = [(1, level), *beyond, (-1, self.var("over", t))]
            self.row(risk, high=self.method["cvar_limit_mw"])

    def least_overshoot(self):
        return self.least({("over", t): 1 for t in range(3)})

    def least_cost(self, overshoot_mw=(0, 0, 0)):
        for t, mw in enumerate(overshoot_mw):
            self.columns["over", t] = (0, mw, False)
        return self.least(self.cost)

    def _day(self, k, chance, nodes, wind, load):
        for t in range(3):
            at_bus = defaultdict(list)
            for unit in self.grid["thermal_units"]:
                at_bus[unit["bus"]].append((1, self._unit(unit, k, t, chance, nodes)))
            store = self.grid["storage_units"][0]
            at_bus[store["bus"]] += self._battery(store, k, t)
            spill = self.var("spill", k, t, high=wind[t])
            self.cost[spill] += chance * self.hours * self.method["curtailment_cost"]
            at_bus["1"].append((-1, spill))
            for line in self.grid["lines"]:
                start, end = line["from_bus"], line["to_bus"]
                flow = self.var(
                    "flow", k, t, line["id"], low=-line["limit_mw"], high=line["limit_mw"]
                )
                a, b = (self.var("angle", k, t, bus, low=-inf) for bus in (start, end))
                self.row([(line["reactance_pu"], flow), (-1, a), (1, b)], 0, 0)
                at_bus[start].append((-1, flow))
                at_bus[end].append((1, flow))
            for bus in "123":
                demand = load.get(bus, [0] * 3)[t]
                shed = self.var("shed", k, bus, t, high=demand if chance else 0)
                self.cost[shed] += chance * self.hours * self.method["shedding_cost"]
                net = demand - (bus == "1") * wind[t]
                self.row([*at_bus[bus], (1, shed)], net, net)

    def _unit(self, unit, k, t, chance, nodes):
        name, owner = unit["id"], nodes[-1] if unit.get("fast_start") else "all"
        (least, low), (most, high) = (point.values() for point in unit["cost_curve"])
        price = (high - low) / (most - least)
        on, mw = self.var("on", name, owner, t, high=1, whole=True), self.var("mw", name, k, t)
        self.cost[on] += chance * self.hours * (low - price * least)
        self.row([(1, mw), (-least, on)], low=0)
        self.row([(1, mw), (-most, on)], high=0)
        trades = []
        for stage, node in enumerate(nodes):
            buy, sell = (self.var(side, name, stage, node, t, high=most) for side in "bs")
            self.cost[buy] += chance * self.hours * price * BUY[stage]
            self.cost[sell] -= chance * self.hours * price * SELL[stage]
            trades += [(1, buy), (-1, sell)]
        self.row([*trades, (-1, mw)], 0, 0)
        if t:
            was_on, before = ("on", name, owner, t - 1), ("mw", name, k, t - 1)
            start = self.var("start", name, owner, t)
            self.cost[start] += chance * unit["startup_cost"]
            self.row([(1, on), (-1, was_on), (-1, start)], high=0)
            ramp = unit["ramp_up_mw_per_h"] * self.hours
            edge = max(least, ramp)
            self.row([(1, mw), (-1, before), (edge - ramp, was_on)], high=edge)
            self.row([(1, before), (-1, mw), (edge - ramp, on)], high=edge)
        return mw

    def _battery(self, store, k, t):
        power, half, kept = (
            store["charge_mw"],
            store["capacity_mwh"] / 2,
            store["charge_efficiency"],
        )
        charge, discharge = (self.var(way, k, t, high=power) for way in ("in", "out"))
        if kept < 1:
            mode = self.var("mode", k, t, high=1, whole=True)
            self.row([(1, discharge), (-power, mode)], high=0)
            self.row([(1, charge), (power, mode)], high=power)
        gained = [
            (weight * self.hours, (way, k, earlier))
            for earlier in range(t + 1)
            for weight, way in ((kept, "in"), (-1 / kept, "out"))
        ]
        self.row(gained, 0 if t == 2 else -half, half)
        return [(1, discharge), (-1, charge)]
