from decimal import Decimal

import pytest

from pjm_settle.basics.figures import dollars, exact_dollars


@pytest.mark.parametrize(
    ("amount", "to_the_cent", "exactly"),
    [
        ("1234.565", "1,234.57", "1,234.565"),
        ("-0.125", "-0.13", "-0.125"),
        ("-0.004", "0.00", "-0.004"),
        ("-0.00", "0.00", "0.00"),
        ("1E+3", "1,000.00", "1,000.00"),
    ],
)
def test_dollars_round_half_away_from_zero_and_exact_dollars_never_round(amount, to_the_cent, exactly):
    assert (dollars(Decimal(amount)), exact_dollars(Decimal(amount))) == (to_the_cent, exactly)
