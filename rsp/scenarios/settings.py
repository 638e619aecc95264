"""The settings that every scenario takes, and their checks."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, StrictBool, ValidationError

from rsp.data import limits
from rsp.data.messages import describe
from rsp.data.schema import Amount, Id, Number, Probability, Record, Whole
from rsp.errors import InputError

Count = Annotated[int, Field(ge=1, le=limits.NODES), Whole]
CountOrZero = Annotated[int, Field(ge=0, le=limits.NODES), Whole]
Positive = Annotated[Amount, Field(gt=0)]

_STREAMS = ("topology", "areas", "demands", "rates", "activity")
_MOST_SWITCHES = 50_000_000  # (primary users and failing links) x epochs


class Settings(Record):
    """Each kind of scenario adds the settings of its topology to these."""

    channels: Annotated[int, Field(ge=1, le=limits.CHANNELS), Whole] = 3
    epochs: Annotated[int, Field(ge=1, le=limits.EPOCHS), Whole] = 15
    activity: Probability = 0.3
    spread: Probability = 0.0
    burst: Annotated[Number, Field(ge=1, le=limits.NUMBER)] | None = None
    continuous: StrictBool = False
    link_outages: Probability = 0.0
    cut_off: Literal["redraw", "keep"] = "redraw"
    store_model: StrictBool = True
    demands: Any = 1
    volume: Positive = 1.0
    max_volume: Positive | None = None
    capacity: Amount | None = None
    link_cost: Amount = 10.0
    channel_cost: Amount = 1.0
    seed: Annotated[int, Field(ge=0), Whole] = 0
    name: Id | None = None

    @classmethod
    def checked(cls, values: dict[str, Any]) -> Self:
        plain = {key: v.item() if isinstance(v, np.generic) else v for key, v in values.items()}
        try:
            settings = cls.model_validate(plain)
        except ValidationError as error:
            raise InputError(describe(error, cls)) from None
        if problems := list(settings.problems()):
            raise InputError(problems)
        return settings

    def problems(self) -> Iterable[str]:
        """Faults between settings that are each in range."""
        busiest = self.activity + self.spread
        if self.spread > self.activity or busiest > 1 + 1e-12:
            yield f"spread: activity {self.activity:g} +- {self.spread:g} must stay within 0 and 1"
        busiest = max(busiest, self.link_outages)
        if self.continuous and busiest >= 1:
            yield "continuous: on/off times need an activity below 1"
        if self.burst and not self.continuous and busiest > self.burst / (self.burst + 1):
            yield (
                f"burst: an activity of {busiest:g} needs bursts longer than {self.burst:g}, "
                "since an idle spell lasts at least one epoch"
            )
        if self.max_volume is not None and self.max_volume < self.volume:
            yield f"max_volume: must be at least the volume, {self.volume:g}"
        if isinstance(self.demands, bool) or not isinstance(self.demands, int | list | tuple):
            yield f"demands: must be a count or a list of (source, target), got {self.demands!r}"
        elif isinstance(self.demands, int) and not 1 <= self.demands <= limits.DEMANDS:
            yield f"demands: must be from 1 to {limits.DEMANDS:,}, got {self.demands}"

    def random(self, purpose: str) -> np.random.Generator:
        """A stream for each purpose, so that changing the activity keeps the topology."""
        return np.random.default_rng([self.seed, _STREAMS.index(purpose)])

    def refuse_past_limits(self, nodes: int, links: int, areas: int) -> None:
        switching = areas + (links if self.link_outages else 0)
        cells = self.channels * self.epochs
        for what, size, limit in (
            ("nodes", nodes, limits.NODES),
            ("links", links, limits.LINKS),
            ("links x channels", links * self.channels, limits.LINK_CHANNELS),
            ("links x channels x epochs", max(links, nodes) * cells, limits.CELLS),
            ("primary users and outages x epochs", switching * cells, _MOST_SWITCHES),
        ):
            if size > limit:
                raise InputError(f"{what}: {size:,} is past the limit of {limit:,}")
