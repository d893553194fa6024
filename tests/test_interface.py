"""A program written against a release keeps working: its names, arguments, routes, fields and flags may only grow."""

from importlib import import_module

import pytest

from qed_released.names import MOVED
from tests.support import interface, module_names
from tests.support.service import ROOT

RECORDS = ROOT / "tests/data/interface"
RELEASES = sorted(RECORDS.glob("*.txt"))
GONE = {
    # Steps of the run-off estimate of 0.1.0. Today's has other steps, and only reads what those left in a stored fit.
    "reserving.runoff.conditions": {"ConditionFit", "fit_conditions"},
    "reserving.runoff.development": {"DevelopmentData"},
    "reserving.runoff.landmarks": {"LANDMARKS", "cost_shapes", "place_landmarks"},
    "reserving.runoff.tail": {"MOST_GROWTH"},
    # They knew one row of totals, at the foot. `cut_margins` takes out all such rows, and returns no such object.
    "service.registers.margins": {"Foot", "find_foot"},
}


def test_the_interface_of_every_release_is_kept():
    now = interface.current()
    assert RELEASES
    for release in RELEASES:
        assert interface.breaks(interface.read(release), now) == []


def test_every_name_of_a_released_module_still_imports():
    """One that has moved belongs in `qed_released.names`."""
    missing = {}
    for record in RECORDS.glob("*.names"):
        for module, names in interface.read(record).items():
            found = import_module(module)
            if lost := {name for name in names if not hasattr(found, name)}:
                missing.setdefault(module, set()).update(lost)
    assert missing == GONE


def test_a_record_of_names_holds_what_a_module_defines_or_exports():
    source = "import a\n__all__ = ['b']\nC, _D = 1, 2\nE: int = 3\nT = TypeVar('T')\nclass F: g = 4\ndef h(): i = 5"
    assert module_names.defined(source) == ["C", "E", "F", "b", "h"]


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
