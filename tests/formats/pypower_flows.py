"""PYPOWER's DC power flow on a MATPOWER file, which is read apart from Windband's reader."""

import io
import re
import warnings

import numpy as np
from pypower.ppoption import ppoption
from pypower.rundcpf import rundcpf

from tests.formats.importing import flows_mw


def matrices(text):
    bare = re.sub("%.*", "", text)
    case = {
        name: np.loadtxt(io.StringIO(body.replace(";", "\n")), ndmin=2)
        for name, body in re.findall(r"mpc\.(bus|gen|branch|gencost) = \[(.*?)\]", bare, re.S)
    }
    return {"version": "2", "baseMVA": float(re.search(r"baseMVA = ([\d.]+)", bare)[1]), **case}


def flow_error_pu(case, result):
    """The largest difference between PYPOWER's flows and those on the imported grid."""
    with warnings.catch_warnings(action="ignore"):
        solved, converged = rundcpf(case, ppoption(VERBOSE=0, OUT_ALL=0))
    assert converged
    ours = flows_mw(result, [(f"{row[0]:.0f}", row[1]) for row in solved["gen"] if row[7] > 0])
    theirs = {f"l{i}": row[13] for i, row in enumerate(solved["branch"], start=1) if row[10] > 0}
    assert ours.keys() == theirs.keys()
    return max(abs(ours[line] - theirs[line]) for line in ours) / case["baseMVA"]
