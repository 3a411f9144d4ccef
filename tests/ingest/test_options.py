"""Settings for reading are checked when they are made."""

import pytest

from ingest.options import ReadOptions
from riskmodels.errors import InputError


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time_zone": "Lisboa"}, 'time_zone "Lisboa" is unknown'),
        ({"time_zone": "Europe"}, "is unknown"),
        ({"time_zone": ""}, "is unknown"),
        ({"causes": {"DA": "thunder"}}, "not one of lightning, fire"),
        ({"confidence_classes": (0, 50, 100)}, "outside the range 0 to 1"),
    ],
)
def test_a_wrong_setting_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        ReadOptions(**options)
