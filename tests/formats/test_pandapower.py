"""pandapower writes the files, and its own DC power flow gives the second opinion."""

import json

import pandapower as pp
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.formats.importing import flows_mw, imported, noted, refused

pytestmark = pytest.mark.filterwarnings("ignore")
_LINE = "149-AL1/24-ST1A 110.0"


def network():
    """Loops through each kind of branch, so that every reactance and shift shows in the flows."""
    net = pp.create_empty_network(name="loops", sn_mva=7)
    for kv in (220, 110, 110, 110, 110, 20, 10, 110):
        pp.create_bus(net, kv)
    pp.create_ext_grid(net, 0, min_p_mw=0, max_p_mw=300)
    for bus in (1, 2):
        pp.create_transformer(net, 0, bus, "100 MVA 220/110 kV")
    for start, end in ((1, 2), (2, 3), (1, 4), (1, 3), (3, 7)):
        pp.create_line(net, start, end, 10 + 7 * end, _LINE, parallel=start)
    pp.create_switch(net, 3, 4, "b")
    pp.create_switch(net, 1, 3, "l", closed=False)
    pp.create_switch(net, 7, 2, "b", z_ohm=5)
    pp.create_impedance(net, 1, 7, 0.01, 0.2, 50)
    for bus in (2, 3):
        pp.create_transformer3w(net, bus, 5, 6, "63/25/38 MVA 110/20/10 kV")
    for bus, mw in ((3, 30), (4, 20), (5, 12), (6, 9)):
        pp.create_load(net, bus, mw, scaling=0.9)
    pp.create_load(net, 2, 500, in_service=False)
    pp.create_shunt(net, 7, 1, p_mw=2, vn_kv=100, step=2, max_step=2)
    pp.create_ward(net, 1, 3, 0, 1, 0)
    pp.create_motor(net, 5, 2, 0.9, efficiency_percent=80)
    pp.create_gen(net, 2, 25, min_p_mw=10, max_p_mw=60, name="gas", controllable=True)
    pp.create_sgen(net, 4, 15, sn_mva=40, type="WP", name="Ridge")
    pp.create_poly_cost(net, 0, "gen", 20, cp0_eur=100)
    pp.create_pwl_cost(net, 0, "ext_grid", [[0, 20, 10], [20, 300, 50]])
    return net


NET = network()


def assert_same_flows(net):
    result = imported(pp.to_json(net))
    pp.rundcpp(net, numba=False)
    ours = flows_mw(result, [("0", net.res_ext_grid.p_mw[0]), ("2", 25), ("3", 15)])
    theirs = {f"line{i}": mw for i, mw in net.res_line.p_from_mw.items() if i != 3}
    theirs |= {f"trafo{i}": mw for i, mw in net.res_trafo.p_hv_mw.items()}
    theirs |= {f"trafo3w{i}-mv": -mw for i, mw in net.res_trafo3w.p_mv_mw.items()}
    theirs |= {f"trafo3w{i}-hv": mw for i, mw in net.res_trafo3w.p_hv_mw.items()}
    theirs["impedance0"] = net.res_impedance.p_from_mw[0]
    assert {line: ours[line] for line in theirs} == pytest.approx(theirs, abs=1e-6)


@settings(max_examples=12)
@given(
    changer=st.sampled_from(["Ratio", "Symmetrical", "Ideal"]),
    side=st.sampled_from(["hv", "lv"]),
    side3=st.sampled_from(["hv", "mv", "lv"]),
    position=st.sampled_from([4, -7, 0]),
    degrees=st.sampled_from([2.0, 0.0]),
)
def test_flows_match_at_any_tap(changer, side, side3, position, degrees):
    net = pp.pandapowerNet(NET | {"trafo": NET.trafo.copy(), "trafo3w": NET.trafo3w.copy()})
    columns = ["tap_changer_type", "tap_side", "tap_pos", "tap_step_degree", "tap_step_percent"]
    percent = 0.0 if changer == "Ideal" and degrees else 1.5
    net.trafo.loc[0, columns] = [changer, side, position, degrees, percent]
    net.trafo3w.loc[0, ["tap_side", "tap_pos"]] = [side3, position]
    assert_same_flows(net)


@pytest.fixture(scope="module")
def saved():
    return pp.to_json(network())


def test_units_switches_and_ratings(saved):
    result = imported(saved)
    grid = result.grid
    assert noted(result, "closed switch join") == ["4"]
    assert noted(result, "open switch") == ["line3"]
    assert [(farm.id, farm.bus, farm.capacity_mw) for farm in grid.wind_farms] == [
        ("Ridge", "3", 40)
    ]
    assert {unit.id: unit.cost_points() for unit in grid.thermal_units} == {
        "gas": [(10, 300), (60, 1300)],
        "ext_grid0": [(0, 0), (20, 200), (300, 14_200)],
    }
    limits = {line.id: line.limit_mw for line in grid.lines}
    assert limits["line1"] == pytest.approx(2 * 3**0.5 * 110 * 0.47)
    assert limits["trafo0"] == 100


def test_a_farm_may_stand_at_a_bus_that_was_merged(saved):
    assert imported(saved, farm=["Bay:4:10"]).grid.wind_farms[-1].bus == "3"


def test_the_classes_that_a_file_names_are_never_loaded(saved):
    data = json.loads(saved)
    data["_object"]["bus"] |= {"_module": "no_such_module", "_class": "Nothing"}
    assert imported(data).data() == imported(saved).data()


def test_a_device_that_steers_flows_is_refused():
    net = network()
    pp.create_tcsc(net, 1, 2, 1, -10, 5, 140)
    assert "tcsc elements would change the limits" in refused(pp.to_json(net))
