"""Activity from common random numbers, so that a sweep varies one thing alone.

A switch's numbers depend on its channel and its place among that channel's switches, and on
nothing else. So a further channel or area leaves the others' activity as it was.
"""

from collections.abc import Callable

import numpy as np

from rsp.data.network import Bools, Floats, Ints
from rsp.scenarios.activity import Slotted
from rsp.scenarios.settings import Settings


class CommonNumbers:
    def __init__(self, settings: Settings, user_channels: Ints, link_channels: Ints) -> None:
        """The switches are the primary users, then the channels of links that fail."""
        self._settings = settings
        self._stream = np.append(2 * user_channels, 2 * link_channels + 1)
        self._members = {s: np.flatnonzero(self._stream == s) for s in set(self._stream.tolist())}

    def uniform(self, purpose: str, epoch: int = 0) -> Floats:
        """[switch]"""
        numbers = np.empty(len(self._stream))
        for stream, members in self._members.items():
            numbers[members] = self._settings.random(purpose, stream, epoch).random(len(members))
        return numbers

    def draw_epochs(self, process: Slotted, acceptable: Callable[[int, Bools], bool]) -> Bools:
        """[epoch, switch]. Drawing again would change every switch, so some stay off instead."""
        states = np.zeros((self._settings.epochs, len(self._stream)), dtype=bool)
        for epoch, state in enumerate(states):
            numbers = self.uniform("activity", epoch)
            drawn = np.flatnonzero(numbers < process.chance(states[epoch - 1] if epoch else None))
            # In this order, a higher activity only adds switches to those of a lower one.
            waiting = [drawn[np.argsort(numbers[drawn])]]
            while waiting:
                state[group := waiting.pop()] = True
                if not acceptable(epoch, state):
                    state[group] = False
                    waiting += np.array_split(group, 2)[::-1] if len(group) > 1 else []
        return states
