import numpy as np
import pytest

from riskmodels.errors import InputError
from riskmodels.times import iso
from service.clock import parse_time


@pytest.mark.parametrize(
    "text",
    [
        "2023-09-09T01:30Z",
        " 2023-09-09t01:30:00.000z ",
        "2023-09-09 01:30",
        "2023-09-09T02:30+01:00",
        "2023-09-09T02:30:00 01:00",  # a plus, after a URL
        "2023-09-08T20:30-0500",
        "20230909T013000Z",
    ],
)
def test_a_time_is_utc_unless_it_has_a_zone(text):
    assert iso(parse_time(text, "--at")) == "2023-09-09T01:30:00Z"


@pytest.mark.parametrize("text", ["", "now", "09/09/2023 01:30", "2023-02-30", "0001-01-01T00:00+05:00", "2300-01-01"])
def test_what_is_no_time_is_refused_with_an_example(text):
    with pytest.raises(InputError, match=r"--at .* Write it as 2023-09-09T01:30Z"):
        parse_time(text, "--at")


def test_a_time_is_written_with_only_the_decimals_that_it_needs():
    assert iso(np.datetime64("2020-10-10T10:10:10.250", "ns")) == "2020-10-10T10:10:10.25Z"
