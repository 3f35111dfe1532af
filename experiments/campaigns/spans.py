"""Values along an axis, as a campaign file gives them."""

import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, ValidationError, model_validator

from hil.settings import Settings

# The sphere in steps of 0.5°, and a circle in steps of 0.004°, are within these.
MOST_POSITIONS = 300_000
_MOST_VALUES = 100_000


class _Span(Settings):
    start: float
    stop: float
    step: float = Field(gt=0)

    @model_validator(mode="after")
    def _has_values(self) -> Self:
        if self.stop < self.start:
            raise ValueError("stop is below start, which leaves nothing to measure; swap them")
        if (self.stop - self.start) / self.step > _MOST_VALUES:
            raise ValueError(f"over {_MOST_VALUES} values; use a larger step")
        return self


def _values(given: Any) -> Any:
    if not isinstance(given, dict):
        if given == []:
            raise ValueError("is empty, which leaves nothing to measure; give at least one value")
        return given if isinstance(given, list | tuple) else [given]
    try:
        span = _Span.model_validate(given)
    except ValidationError as errors:
        error = errors.errors()[0]
        problem = " ".join([*map(str, error["loc"]), error["msg"].removeprefix("Value error, ")])
        raise ValueError(f"{problem} (write {{ start = …, stop = …, step = … }})") from None
    count = math.floor((span.stop - span.start) / span.step + 1e-9) + 1
    return (span.start + span.step * np.arange(count)).round(9).tolist()


# One number, a list, or { start, stop, step } with both ends included.
Values = Annotated[list[float], BeforeValidator(_values)]
