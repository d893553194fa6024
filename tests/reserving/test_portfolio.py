"""Cutting, selecting and sorting follow from the description of each table."""

from dataclasses import dataclass, fields, replace
from typing import get_args, get_type_hints

import numpy as np
import pytest

from reserving import ReservingError
from reserving.arrays import NEVER, Days, Floats
from reserving.portfolio import CaseReserves, Claims, Exposure, Payments, Policies, Portfolio, Segments, Statuses, Table
from reserving.tables import ClaimHistory, Withdrawals

DRAWN = 1000


def random_book(seed, count=60):
    """Every table, with rows before and after any day. Amounts tell which claim a row belongs to."""
    rng = np.random.default_rng(seed)
    row, zero = np.arange(count), np.zeros(count)
    start = rng.integers(0, 900, count)
    report, segment = start + rng.integers(0, 99, count), rng.integers(0, 2, count)
    cancelled = np.where(row % 3, NEVER, report + 5)
    policies = Policies(row, start, start + 364, cancelled, zero, zero + np.inf, zero + 1, zero + 1, segment)
    settled = report + rng.integers(0, 300, count)
    claims = Claims(row, start, report, settled, zero, zero + 7, zero, zero + np.inf, row, segment, row, row[:, None])

    def history():
        claim = rng.integers(0, count, 4 * count)
        return claim, report[claim] + rng.integers(0, 300, len(claim)), claim + 1.0

    return Portfolio(
        DRAWN,
        claims,
        policies,
        Payments(*history()),
        Segments(("line",), (("a",), ("b",))),
        case_reserves=CaseReserves(*history()),
        exposure=Exposure(start, start + 364, zero + 365, zero + 730, segment),
        statuses=Statuses(*history()[:2], rng.random(4 * count) < 0.5),
        withdrawals=Withdrawals(np.array([0, 1]), report[:2] + 250),
    )


def test_the_random_book_has_every_table():
    hints = get_type_hints(Portfolio).items()
    is_table = lambda kind: isinstance(kind, type) and issubclass(kind, Table)  # noqa: E731
    assert set(random_book(0).tables()) == {name for name, hint in hints if any(map(is_table, (hint, *get_args(hint))))}


@pytest.mark.parametrize("seed", range(5))
def test_no_table_shows_a_later_day(seed):
    day = 300 + 100 * seed
    for name, table in random_book(seed).as_of(day).tables().items():
        assert len(table) or name == "withdrawals"
        days = [column.name for column in fields(table) if column.name not in ("row", "claim", "policy", "event")]
        for column in days:
            values = getattr(table, column)
            agreed_in_advance = (name, column) == ("policies", "end")
            if values.dtype.kind == "i" and not agreed_in_advance:
                assert values[values != NEVER].max(initial=0) <= day, f"{name}.{column}"


@pytest.mark.parametrize("seed", range(5))
def test_two_cuts_give_the_earlier_one(seed):
    book = replace(random_book(seed), withdrawals=None)
    direct, stepwise = book.as_of(400), book.as_of(700).as_of(400)
    for name, table in direct.tables().items():
        for column, values in table.columns().items():
            if (name, column) != ("claims", "settlement"):  # the random statuses need not agree with it
                np.testing.assert_allclose(getattr(stepwise.tables()[name], column), values, err_msg=column)


def test_a_new_dated_table_needs_no_code():
    @dataclass(frozen=True)
    class Fees(ClaimHistory):
        amount: Floats
        booked: Days

    @dataclass(frozen=True)
    class WithFees(Portfolio):
        fees: Fees | None = None

    book = random_book(1)
    paid = book.payments
    known = WithFees(**vars(book), fees=Fees(paid.claim, paid.day, paid.amount, paid.day)).as_of(500)
    assert 0 < len(known.fees) < len(paid)
    assert known.fees.day.max() <= 500
    assert (known.claims.row[known.fees.claim] + 1 == known.fees.amount).all()


def test_histories_follow_their_claims():
    book = random_book(2)
    order = np.random.default_rng(0).permutation(len(book.claims))[:40]
    for part in (book.take_claims(order), book.in_segments(np.array([False, True]))):
        assert (part.claims.features[:, 0] == part.claims.row).all()
        assert (part.policies.row[part.claims.policy] == part.claims.row).all()
        for name in ("payments", "case_reserves"):
            history = getattr(part, name)
            assert (part.claims.row[history.claim] + 1 == history.amount).all()
            assert len(history) == np.isin(getattr(book, name).claim, part.claims.row).sum()
    assert (book.take_claims(order).claims.row == order).all()
    assert set(book.in_segments(np.array([False, True])).exposure.segment) == {1}


def test_a_claim_is_seen_as_it_stood():
    one, days = np.zeros(1, int), np.array([50, 20, 30])
    claims = Claims(one, one, one + 5, one + 50, one + 0.0, one + 0.0, one + 0.0, one + np.inf, one - 1, one)
    book = Portfolio(
        100,
        claims,
        case_reserves=CaseReserves(np.zeros(4, int), np.array([30, 10, 30, 50]), np.array([1.0, 9.0, 4.0, 0.0])),
        statuses=Statuses(np.zeros(3, int), days, np.array([True, True, False])),
    )
    seen = [book.as_of(day).claims for day in (9, 19, 20, 30, 50)]
    assert [int(claims.settlement[0]) for claims in seen] == [NEVER, NEVER, 20, NEVER, 50]
    np.testing.assert_equal([claims.case_reserve[0] for claims in seen], [np.nan, 9, 9, 4, 0])
    assert claims.event.tolist() == [-1]
    assert claims.features.shape == (1, 0)


def test_exposure_is_cut_pro_rata():
    exposure = random_book(3).as_of(500).exposure
    assert (exposure.end < exposure.start + 364).any()
    np.testing.assert_allclose(exposure.exposure, exposure.end - exposure.start + 1)
    np.testing.assert_allclose(exposure.premium, 2 * exposure.exposure)


@pytest.mark.parametrize("name", ["closed_from", "reported_from"])
def test_an_extract_cannot_be_valued_before_it_begins(name):
    book = replace(random_book(4), **{name: 500})
    assert getattr(book.as_of(500), name) == 500
    with pytest.raises(ReservingError, match=name):
        book.as_of(499)
