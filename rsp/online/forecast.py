"""Predictions of the next epochs, with a set rate of mistakes."""

import numpy as np

from rsp.data.instance import Instance
from rsp.data.network import Bools
from rsp.scenarios.coverage import user_activity, user_coverage


class Forecaster:
    """Gets each on/off state wrong with chance `error`.

    The states are the primary users', and the outages of channels that have had one by then. An
    epoch's mistakes never change, so a policy cannot average them out by waiting.
    """

    def __init__(self, instance: Instance, volume: float, error: float, seed: int) -> None:
        self._error, self._seed = error, seed
        self._arc_link = instance.network.arc_link
        self._active, self._coverage = user_activity(instance), user_coverage(instance)
        self._sound = instance.replace(primary_users=[]).network.usable(volume)
        bare = instance.replace(primary_users=[], outages=[], epochs=1)
        self._wide_enough = bare.network.usable(volume)[:, :, 0]
        self._has_failed = np.logical_or.accumulate(~self._sound, axis=2)

    def predict(self, first: int, count: int) -> Bools:
        """[epoch, arc, channel] from epoch `first`, counted from 0, as far as there are epochs."""
        epochs = range(first, min(first + count, len(self._active)))
        predicted = np.array([self._usable(epoch) for epoch in epochs], dtype=bool)
        return predicted.reshape(len(epochs), *self._wide_enough.shape)[:, self._arc_link]

    def _usable(self, epoch: int) -> Bools:
        random = np.random.default_rng([self._seed, epoch, 1])
        active = self._active[epoch] ^ (random.random(self._active.shape[1]) < self._error)
        mistaken = random.random(self._wide_enough.shape) < self._error
        sound = self._sound[:, :, epoch] ^ (mistaken & self._has_failed[:, :, epoch])
        return self._wide_enough & sound & ~(self._coverage @ active).reshape(sound.shape)
