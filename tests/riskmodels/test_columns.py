"""Tables of records, against plain sets of tuples."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskmodels.observations import Strokes
from riskmodels.times import SECOND
from tests.scenes import NOON

# Few values each, so that rows tie in time, repeat, and differ only outside their identity.
rows = st.tuples(
    st.integers(0, 3), st.sampled_from([40.0, -40.0]), st.sampled_from([0.0, -0.0, -12.0, math.nan]), st.booleans()
)


def table(records):
    seconds, latitude, current, in_cloud = np.reshape(records, (-1, 4)).T
    time = NOON + seconds.astype(int) * SECOND
    return Strokes.of(time=time, latitude_deg=latitude, longitude_deg=-8, peak_current_ka=current, in_cloud=in_cloud)


@given(st.lists(rows, max_size=25), st.data())
def test_order_batching_and_repeats_leave_no_trace(records, data):
    whole = table(records).distinct()
    assert len(whole) == len({(second, latitude, repr(current + 0.0)) for second, latitude, current, _ in records})
    assert (np.diff(whole.time) >= np.timedelta64(0)).all()

    shuffled = data.draw(st.permutations(records + records[::3]))
    size = data.draw(st.integers(1, 9))
    batches = [table(shuffled[first : first + size]) for first in range(0, len(shuffled), size)]
    one_by_one = Strokes.empty()
    for batch in batches:
        one_by_one = one_by_one.extended(batch)
    np.testing.assert_equal(one_by_one.columns(), whole.columns())
    np.testing.assert_equal(Strokes.merged(batches).columns(), whole.columns())


def test_a_window_leaves_out_its_start_and_holds_its_end():
    strokes = table([(second, 40, -12, False) for second in range(4)])
    assert list(strokes.between(NOON, NOON + 2 * SECOND).time) == [NOON + SECOND, NOON + 2 * SECOND]


def test_a_missing_or_unknown_column_is_named():
    with pytest.raises(TypeError, match="needs the column longitude_deg"):
        Strokes.of(time=[NOON], latitude_deg=40)
    with pytest.raises(TypeError, match=r"no column \['lat'"):
        Strokes.of(time=[NOON], lat=40)
