"""The options of an import, and their checks."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictBool, ValidationError

from rsp.data import limits
from rsp.data.messages import describe
from rsp.data.schema import Amount, Id, Number, Probability, Record, Whole
from rsp.errors import InputError

Detector = Literal["mean", "peak"]

_SWEEP_OPTIONS = "channel_plan threshold above_noise detector missing covers align"


class Options(Record):
    """`import_instance` describes them."""

    name: Id | None = None
    channels: Any = None
    epochs: Annotated[int, Field(ge=1, le=limits.EPOCHS), Whole] | None = None
    capacity: Amount | None = None
    link_cost: Amount | None = None
    channel_cost: Amount | None = None
    interference: Any = None
    single_radio: StrictBool | None = None
    range: Annotated[Amount, Field(gt=0)] | None = None
    drop: tuple[Literal["demands", "capacities"], ...] = ()

    demands: tuple[Any, ...] = ()
    random_demands: Annotated[int, Field(ge=0, le=limits.DEMANDS), Whole] = 0
    activity: Probability | None = None
    burst: Number | None = None
    seed: Annotated[int, Field(ge=0), Whole] = 0

    channel_plan: Any = None
    threshold: Number | None = None
    above_noise: Number | None = None
    detector: Detector = "mean"
    missing: Literal["busy", "ignore", "error"] = "busy"
    covers: dict[Path, tuple[Id, ...]] = Field(default_factory=dict)
    align: Literal["time", "sweep"] = "time"

    encoding: str | None = None
    decimal: Literal[".", ","] | None = None

    @classmethod
    def checked(cls, values: dict[str, Any]) -> Self:
        """None stands for an option's default."""
        try:
            return cls.model_validate({k: v for k, v in values.items() if v is not None})
        except ValidationError as error:
            raise InputError(describe(error, cls)) from None

    def refuse_idle(self, recordings: Sequence[Path]) -> None:
        """An option that would have no effect points to a misunderstanding."""
        if problems := list(self._idle(recordings)):
            raise InputError(problems)

    def _idle(self, recordings: Sequence[Path]) -> Iterator[str]:
        given = self.model_fields_set
        if not recordings:
            for option in filter(given.__contains__, _SWEEP_OPTIONS.split()):
                yield f"--{option.replace('_', '-')} needs a spectrum recording among the files"
        if self.activity is None and "burst" in given:
            yield "--burst needs --activity"
        if self.activity is None and not self.random_demands and "seed" in given:
            yield "--seed needs --activity or --random-demands"
