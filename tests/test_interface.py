"""A program written against a release keeps working: its names, arguments, routes, fields and flags may only grow."""

from importlib import import_module

import pytest

from qed_released.names import MOVED
from tests.support import interface
from tests.support.service import ROOT

RELEASES = sorted((ROOT / "tests/data/interface").glob("*.txt"))


def test_the_interface_of_every_release_is_kept():
    now = interface.current()
    assert RELEASES
    for release in RELEASES:
        assert interface.breaks(interface.read(release), now) == []


@pytest.mark.parametrize(
    ("function", "found"),
    [
        (lambda fit, level=0.9, by=None: None, []),
        (lambda fit=None, level=0.9: None, []),
        (lambda fit, by=None, level=0.9: None, ["f lost 1:level"]),
        (lambda fit, level=0.95: None, ["f lost level=0.9"]),
        (lambda fit, level=0.9, *, by: None, ["f now requires by"]),
    ],
)
def test_the_guard_tells_growth_from_a_break(function, found):
    released = {"f": set(interface._arguments(lambda fit, level=0.9: None))}
    assert interface.breaks(released, {"f": interface._arguments(function)}) == found
    assert interface.breaks(released, {}) == ["f is gone"]


@pytest.mark.parametrize("module", MOVED)
def test_what_has_moved_is_found_under_its_released_name(module):
    old = import_module(module)
    for name, place in MOVED[module].items():
        new = import_module(place.partition(":")[0])
        same = (
            {name: name for name in vars(new) if not name.startswith("_")}
            if name == "*"
            else {name: place.split(":")[1]}
        )
        assert all(getattr(old, then) is getattr(new, now) for then, now in same.items())
    assert not hasattr(old, "never_released")
