from datetime import UTC, datetime

import pytest
from pydantic import TypeAdapter

from riskmodels.errors import InputError
from riskmodels.severity.parameters import BusbarWork, DeclaredContingency, ListParameters, SeverityParameters, Weights

RING = DeclaredContingency("ring", "D", ("T1",))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: SeverityParameters(overload_from=90), "overload_from is 90"),
        (lambda: SeverityParameters(lost_load_mw=float("nan")), "lost_load_mw is nan"),
        (lambda: SeverityParameters(load_margins=(0.02, 0.05)), "Add a margin above"),
        (lambda: Weights(cascade=-1), "weights.cascade"),
        (lambda: ListParameters(busbar_rate_per_year=-1), "busbar_rate_per_year"),
        (lambda: ListParameters(declared=(RING, RING)), '"ring" 2 times'),
        (lambda: ListParameters(bus_numbers=(("A", 1), ("B", 1))), "gives 1 to 2 buses"),
        (lambda: DeclaredContingency("ring", "D", ()), "has no elements"),
        (lambda: BusbarWork("A", "tomorrow", "2026-07-01T08:00Z"), "Write times such as"),
        (lambda: BusbarWork("A", "2026-07-01T08:00Z", "2026-07-01T08:30+01:00"), "does not end after it starts"),
    ],
)
def test_a_setting_that_cannot_be_meant_is_refused_by_name(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


def test_work_takes_the_times_of_toml_as_well_as_text():
    work = {"busbar": "A", "start": datetime(2026, 7, 1, 8, tzinfo=UTC), "end": "2026-07-01T17:00Z"}

    assert TypeAdapter(ListParameters).validate_python({"busbar_work": [work]}).busbar_work == (BusbarWork(**work),)
