"""Models that several tests use."""

import enum
from typing import ClassVar

import cellspace


class Life(cellspace.Cell):
    """Conway's Life."""

    alive: bool = False

    def next(self) -> None:
        around = sum(n.alive for n in self.neighbors)
        self.alive = around == 3 or (around == 2 and self.alive)


class Cover(enum.Enum):
    ROCK = "rock"
    GRASS = "grass"
    WOOD = "wood"


class Still(cellspace.Cell):
    """A field of each type, and nothing that changes them."""

    flag: bool = False
    small: int = cellspace.field(0, min=0, max=255)
    whole: int = 0
    real: float = 0
    cover: Cover = Cover.GRASS

    def next(self) -> None:
        pass


class Inflow(cellspace.Cell):
    level: float = 0.0

    def next(self) -> None:
        self.level = sum(n.level * n.weight for n in self.neighbors)


class Tanks(cellspace.Cell):
    neighborhood = ((-1,),)
    input_fields: ClassVar = {"amount": 0.0}
    output_fields: ClassVar = {"spilled": 0.0}
    level: float = 0.0

    def time_advance(self) -> float:
        return 0.5 if self.level > 1 else cellspace.NEVER

    def output(self) -> None:
        self.emit(self.level - 1)

    def internal(self) -> None:
        self.suggest(gain=1 - self.level)
        self.influencees.suggest(gain=self.level - 1)

    def external(self, inputs: cellspace.Entries[cellspace.Message]) -> None:
        self.suggest(gain=sum(each.amount for each in inputs))

    def react(self, bag: cellspace.Entries[cellspace.Message]) -> None:
        self.level += sum(suggestion.gain for suggestion in bag)
