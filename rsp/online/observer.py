"""Lets an instance's activity out one epoch at a time."""

import numpy as np

from rsp.data.instance import Instance
from rsp.data.network import LOAD_TOLERANCE, Bools, Floats
from rsp.scenarios.coverage import user_activity


class Observer:
    """Its histories are filled as time passes, so even their spare room says nothing."""

    def __init__(self, instance: Instance) -> None:
        self._network = network = instance.network
        # Free-form data goes too: a generator's seed would give the future away.
        hidden = {"active": (), "meta": None}
        idle = [user.model_copy(update=hidden) for user in instance.primary_users]
        self.blind = instance.replace(primary_users=idle, outages=[], meta=None, name="online")
        self.epoch = 0

        self._all_active = user_activity(instance)
        self._active = np.zeros_like(self._all_active)
        # Volumes that no capacity tells apart share a history.
        reduced = [outage.capacity for outage in instance.outages]
        self._capacities = np.unique(np.append(network.nominal_capacity, reduced))
        self._volumes = {self._band(volume): volume for volume in network.volume.tolist()}
        shape = (instance.epochs, network.num_arcs, network.num_channels)
        self._usable = {band: np.zeros(shape, dtype=bool) for band in self._volumes}

    def advance(self) -> None:
        self.epoch += 1
        self._active[self.epoch - 1] = self._all_active[self.epoch - 1]
        capacity = self.capacity()
        for band, history in self._usable.items():
            history[self.epoch - 1] = capacity >= self._volumes[band] / (1 + LOAD_TOLERANCE)

    def active(self) -> Bools:
        return _read_only(self._active[: self.epoch])

    def usable(self, volume: float) -> Bools:
        return _read_only(self._usable[self._band(volume)][: self.epoch])

    def capacity(self) -> Floats:
        """[arc, channel] in the current epoch."""
        return self._network.epoch_capacity[self._network.arc_link, :, self.epoch - 1]

    def _band(self, volume: float) -> int:
        return int(np.searchsorted(self._capacities, volume / (1 + LOAD_TOLERANCE)))


def _read_only(array: Bools) -> Bools:
    array.flags.writeable = False
    return array
