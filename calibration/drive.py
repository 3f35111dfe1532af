"""What a pattern campaign sends its beamformer."""

from typing import Literal, Self

from pydantic import model_validator

from hil.settings import Settings


class Drive(Settings):
    """The ``[drive]`` table: a weights file, a tuning's run, a codebook, or orthogonal codes.

    Gain holds at the `plane`: the array's ports, or the beamformer's input. `send` chooses
    between a file's weights and its codes where they disagree.
    """

    weights: str = ""
    tuned: str = ""
    codebook: str = ""
    embedded: bool = False
    plane: Literal["ports", "input"] = "ports"
    send: Literal["weights", "codes"] | None = None

    @model_validator(mode="after")
    def _names_one(self) -> Self:
        if sum(map(bool, (self.weights, self.tuned, self.codebook, self.embedded))) != 1:
            raise ValueError("give one of weights, tuned, codebook and embedded = true")
        if self.send and not (self.weights or self.codebook):
            raise ValueError("send serves a weights file or a codebook; leave it out")
        return self
