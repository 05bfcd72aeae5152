"""The grid as the network view needs it. Buses are counted by place, which keeps it small."""

from windband.app.store.columns import Json
from windband.case.case import Security
from windband.case.grid import Grid


def network_map(grid: Grid, security: Security) -> Json:
    place = {bus.id: index for index, bus in enumerate(grid.buses)}
    branches = [("line", line) for line in grid.lines] + [("link", link) for link in grid.links]
    units = (*grid.thermal_units, *grid.hydro_units, *grid.storage_units, *grid.profiled_units)
    return {
        "buses": [[bus.id, bus.longitude_deg, bus.latitude_deg] for bus in grid.buses],
        "branches": [
            [kind, own.id, place[own.from_bus], place[own.to_bus]] for kind, own in branches
        ],
        "farms": [[farm.id, place[farm.bus]] for farm in grid.wind_farms],
        "units": [[unit.id, place[unit.bus]] for unit in units],
        "constraints": [
            [constraint.id, [[term.kind, term.id] for term in constraint.terms]]
            for constraint in grid.constraints
        ],
        "contingencies": [
            [lost.id, [["line", name] for name in lost.lines] + [["link", n] for n in lost.links]]
            for lost in security.contingencies
        ],
    }
