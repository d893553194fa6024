"""What an option needs in order to have an effect."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from reserving.options.fit import FitOptions
    from reserving.portfolio import Portfolio


@dataclass(frozen=True)
class Situation:
    """What a fit was given."""

    options: "FitOptions"
    registers: "Portfolio | None"  # as known on the valuation date; None for a grouped sample
    prior: "FitOptions | None"  # those of the prior fit, if there is one


@dataclass(frozen=True)
class Need:
    """`words` complete the sentence "It needs …"."""

    words: str
    is_met: Callable[[Situation], bool]


def of_registers(words: str, is_met: Callable[["Portfolio"], bool]) -> Need:
    """A need for something in the registers, which a grouped sample never meets."""
    return Need(words, lambda given: given.registers is not None and bool(is_met(given.registers)))


OWN_ESTIMATE = Need("a new estimate, not a prior fit", lambda given: given.prior is None)
DRAWS = Need("draws above 0", lambda given: given.options.draws > 0)
RUNOFF_METHOD = Need(
    "the method qed_runoff, of which the others borrow only the payment dates",
    lambda given: given.options.method == "qed_runoff",
)
GROUPED = Need("a grouped sample", lambda given: given.registers is None)
REGISTERS = of_registers("dated registers", lambda known: True)
NO_POLICIES = of_registers("registers without policies", lambda known: known.policies is None)
