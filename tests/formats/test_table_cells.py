"""Columns that are read at once agree with their cells, and doubtful headers are refused."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.formats.importing import imported, refused
from windband.formats.tables.number_formats import bare_numbers, number, proven_marks

CELLS = st.lists(
    st.sampled_from(["", "1.5", "1,5", "-20", "1.234", "1,234", "1.234.567", "0.1234567890123456"])
    | st.text("019-.,\n e", max_size=5),
    max_size=5,
)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(CELLS)
def test_a_column_read_at_once_is_its_cells_read_singly(cells):
    for decimal in ("point", "comma"):
        if (read := bare_numbers(cells, decimal)) is not None:
            assert repr((read + 0.0).tolist()) == repr([number(c, decimal) + 0.0 for c in cells])
    assert proven_marks(cells) == set().union(*(proven_marks([cell]) for cell in cells))


def test_blanks_and_decimal_commas_are_read_at_once():
    read = bare_numbers(["", "", "", "1,5", "", "-2", ""], "comma")
    np.testing.assert_array_equal(read, [np.nan, np.nan, np.nan, 1.5, np.nan, -2, np.nan])


@pytest.mark.parametrize(
    "header",
    [
        "time,,Vale,,Ridge\n,forecast,actual,forecast,actual",
        "time,Vale,Ridge,,\n,actual,actual,forecast,forecast",
        "time,Vale,,,Ridge\n,actual,forecast,forecast,actual",
    ],
)
def test_columns_moved_from_under_their_merged_heading_are_refused(header):
    rows = "".join(f"\n2026-01-15 0{hour}:00,7,8,9,10" for hour in range(4))
    assert "unclear which heading stands over 'forecast'" in refused(header + rows, error_std=0.1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("damage", ["inf", "-inf", "1e999"])
def test_an_endless_number_among_times_gives_no_warning(damage):
    rows = [f"2026-01-15 0{h}:00,2026-01-15 0{h + 1}:00,{h}" for h in range(4)]
    rows[2] = f"2026-01-15 02:00,{damage},2"
    found = imported("\n".join(["start,end,Ridge", *rows]), error_std=0.1)
    assert found.forecast.wind["Ridge"].mw == [0, 1, 2, 3]
