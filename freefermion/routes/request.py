"""What is asked of a route: a question about one block of one state, and by which method."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal, NamedTuple, TypeAlias

from freefermion.base.blocks import Region
from freefermion.routes.levels import Levels
from freefermion.routes.selections import Selection
from freefermion.states.gaussian import Counts, GaussianState

Digits: TypeAlias = int | Literal["auto"] | None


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
    rough = False
    """Whether it needs levels that are too deep for the resolvent route."""

    @abstractmethod
    def error(self, levels: Levels) -> float:
        """Return a bound on the error of the quantity."""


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

    @property
    def counts(self) -> Counts:
        return self.state.level_counts(self.region)

    @property
    def needs_modes(self) -> bool:
        return self.question.detail is Detail.MODES


class Route(NamedTuple):
    """One way to the levels."""

    name: str
    obstacle: Callable[[Request], str | None]
    """Says why the route does not apply, to follow the words "the ... route"."""
    solve: Callable[[Request], Levels]
