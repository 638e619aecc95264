"""Lets an instance's activity out one epoch at a time."""

import numpy as np

from rsp.instance import Instance
from rsp.network import Bools, Floats
from rsp.scenarios.coverage import user_activity


class Observer:
    """Its histories are filled as time passes, so even their spare room says nothing."""

    def __init__(self, instance: Instance) -> None:
        self._network = instance.network
        # Free-form data goes too: a generator's seed would give the future away.
        hidden = {"active": (), "meta": None}
        idle = [user.model_copy(update=hidden) for user in instance.primary_users]
        self.blind = instance.replace(primary_users=idle, outages=[], meta=None, name="online")
        self.epoch = 0

        self._all_active = user_activity(instance)
        volumes = np.unique(self._network.volume).tolist()
        self._all_usable = {volume: self._network.usable(volume) for volume in volumes}

        shape = (instance.epochs, self._network.num_arcs, self._network.num_channels)
        self._active = np.zeros_like(self._all_active)
        self._usable = {volume: np.zeros(shape, dtype=bool) for volume in volumes}

    def advance(self) -> None:
        self._active[self.epoch] = self._all_active[self.epoch]
        for volume, history in self._usable.items():
            history[self.epoch] = self._all_usable[volume][self._network.arc_link, :, self.epoch]
        self.epoch += 1

    def active(self) -> Bools:
        return _read_only(self._active[: self.epoch])

    def usable(self, volume: float) -> Bools:
        return _read_only(self._usable[volume][: self.epoch])

    def capacity(self) -> Floats:
        """[arc, channel] in the current epoch."""
        return self._network.epoch_capacity[self._network.arc_link, :, self.epoch - 1]


def _read_only(array: Bools) -> Bools:
    array.flags.writeable = False
    return array
