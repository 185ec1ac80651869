"""What is asked of a route: a question about one block of one state, and by which method."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from freefermion.base.blocks import Region
from freefermion.base.digits import Digits
from freefermion.routes.levels import Levels
from freefermion.routes.selections import Selection
from freefermion.states.gaussian import Counts, Doubling, GaussianState


class Detail(IntEnum):
    """How much a question needs to know of each level."""

    SIZES = 0
    SIGNS = 1
    MODES = 2


class Question(ABC):
    """What a quantity needs of the levels, and how their errors carry over to it."""

    detail: Detail
    selection: Selection
    tolerance: float
    """The error beyond which the user is warned."""
    feels_shifts = True
    """Whether the quantity changes when many close levels all move the same way."""

    @abstractmethod
    def error(self, levels: Levels) -> float:
        """Return a bound on the error of the quantity."""

    def easier(self, levels: Levels) -> str | None:
        """Name an argument that asks for less, and that these levels are good enough for."""
        return None


class Method(NamedTuple):
    """The user's ``route=`` and ``digits=``."""

    route: str = "auto"
    digits: Digits = None


@dataclass(slots=True)
class Request:
    """A checked question about one block."""

    state: GaussianState
    region: Region
    question: Question
    method: Method
    doubling: Doubling | None = None
    """If the user's state has pairing, the state and the region above are the doubled ones."""
    counts: Counts = field(init=False)

    def __post_init__(self) -> None:
        self.counts = self.state.level_counts(self.region)

    @property
    def counts_are_enough(self) -> bool:
        """Whether enough digits are sure to answer: no infinite level that matters is unknown."""
        return self.question.selection.summed or self.state.has_exact_counts

    @property
    def copies(self) -> int:
        """How many levels of this request stand for one of the user's."""
        return 2 if self.doubling else 1

    @property
    def dense_sites(self) -> int:
        """The size of the matrices of the correlation route."""
        return self.state.dense_sites(self.region.size)

    @property
    def needs_modes(self) -> bool:
        return self.question.detail is Detail.MODES


class Route(NamedTuple):
    """One way to the levels."""

    name: str
    obstacle: Callable[[Request], str | None]
    """Says why the route does not apply, to follow the words "the ... route"."""
    solve: Callable[[Request], Levels]


def request_for(
    state: GaussianState, region: Region, question: Question, method: Method
) -> Request:
    """Return the request, on twice the sites if the state has pairing."""
    if (doubling := state.doubling) is None:
        return Request(state, region, question, method)
    return Request(doubling.state, region.doubled(), question, method, doubling)
