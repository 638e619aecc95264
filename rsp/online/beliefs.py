"""What the epochs so far, and any stored model, say about the activity.

Whatever can take a channel away is a switch: a two-state Markov chain that blocks some cells
(`link * channels + channel`) while it is on. The switches are the primary users and, once an
outage has been seen, the links' own failures: of whole links, until one is seen to spare a channel.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from rsp.data.network import LOAD_TOLERANCE, Bools, Floats
from rsp.online.view import View
from rsp.scenarios.coverage import user_coverage

# How alike the switches may be: the pooled rate counts as this many observations of each.
_LIKENESS = np.array([3.0, 6.0, 12.0, 25.0, 60.0, 300.0])
_MEMORYLESS_PRIOR = 6.0  # observations


class Switches(NamedTuple):
    blocks: sparse.csr_array  # [cell, switch]
    on: Bools
    turn_on: Floats
    turn_off: Floats
    link_wide: Bools  # whether it takes every channel of a link

    @property
    def activity(self) -> Floats:
        """The long-run share of epochs in which each is on."""
        rate = self.turn_on + self.turn_off
        return np.divide(self.turn_on, rate, out=self.on.astype(np.float64), where=rate > 0)

    @property
    def idle_spell(self) -> float:
        """The typical number of epochs that a switch stays off."""
        idle = 1 - self.activity
        return float(idle.sum() + 1e-9) / float(idle @ self.turn_on + 1e-12)

    def chance_of_none(self, chances: Floats) -> Floats:
        """[cell]: the chance that none of independent events strikes any of its switches."""
        return np.exp(self.blocks @ log_of_not(chances))


def log_of_not(chances: Floats) -> Floats:
    return np.log1p(-np.minimum(chances, 1 - 1e-9))


class Beliefs:
    """Call `observe` in every epoch."""

    def __init__(self, view: View) -> None:
        instance, network = view.instance, view.instance.network
        needed = view.demand.volume / (1 + LOAD_TOLERANCE)
        self.possible: Bools = network.nominal_capacity >= needed
        self._first_arc = np.searchsorted(network.arc_link, np.arange(network.num_links))
        self._coverage = user_coverage(instance)
        self._models = [user.model for user in instance.primary_users]
        self._users = _Transitions(len(self._models))
        self._channel_outages = _Transitions(self.possible.size)
        self._link_outages = _Transitions(network.num_links)
        self._outages_seen = self._partial_outages_seen = False

    @staticmethod
    def updated(view: View) -> "Beliefs":
        """The demand's beliefs, with the current epoch taken in."""
        if "beliefs" not in view.memory:
            view.memory["beliefs"] = Beliefs(view)
        view.memory["beliefs"].observe(view)
        return view.memory["beliefs"]

    def observe(self, view: View) -> None:
        self.usable: Bools = view.usable[-1, self._first_arc]
        # An outage cannot be seen while a primary user holds the channel.
        visible = self.possible & ~(self._coverage @ view.active[-1]).reshape(self.usable.shape)
        out = visible & ~self.usable
        self._users.count(view.active[-1], np.ones(len(self._models), dtype=bool))
        self._channel_outages.count(out.ravel(), visible.ravel())
        self._link_outages.count(out.any(axis=1), visible.any(axis=1))
        self._outages_seen |= bool(out.any())
        self._partial_outages_seen |= bool((out.any(axis=1) & self.usable.any(axis=1)).any())

    def switches(self) -> Switches:
        one_channel = np.zeros(len(self._models), dtype=bool)
        users = Switches(self._coverage, self._users.on, *self._user_rates(), one_channel)
        if not self._outages_seen:
            return users
        links, channels = self.possible.shape
        if self._partial_outages_seen:
            outages, blocks = self._channel_outages, sparse.eye_array(links * channels)
        else:
            outages = self._link_outages
            blocks = sparse.kron(sparse.eye_array(links), np.ones((channels, 1)))
        link_wide = np.full(len(outages.on), not self._partial_outages_seen)
        states = map(np.append, users[1:], (outages.on, *outages.rates(), link_wide))
        return Switches(sparse.hstack([users.blocks, blocks], format="csr", dtype=bool), *states)

    def _user_rates(self) -> tuple[Floats, Floats]:
        turn_on, turn_off = self._users.rates()
        for user, model in enumerate(self._models):
            if model is not None:
                stay = model.activity if model.stay_active is None else model.stay_active
                odds = model.activity / max(1 - model.activity, 1e-12)
                turn_on[user], turn_off[user] = min(1.0, odds * (1 - stay)), 1 - stay
        return turn_on, turn_off


class _Transitions:
    """Counts the changes of switches that are thought to be more or less alike."""

    def __init__(self, size: int) -> None:
        self.on = np.zeros(size, dtype=bool)
        self._known = np.zeros(size, dtype=bool)
        # Row 0 is about turning on, and row 1 about turning off.
        self._trials, self._changes, self._arrivals = np.zeros((3, 2, size))
        self._seen = self._seen_on = 0

    def count(self, on: Bools, known: Bools) -> None:
        trials = np.array([~self.on, self.on]) & self._known & known
        self._trials += trials
        self._changes += trials & (on != self.on)
        self._arrivals += np.array([on, ~on]) & ~self._known & known
        self._seen += int(known.sum())
        self._seen_on += int(on.sum())
        self.on, self._known = on, known

    def rates(self) -> tuple[Floats, Floats]:
        """The chances of turning on and of turning off."""
        activity = (self._seen_on + 0.5) / (self._seen + 2)
        memoryless = _MEMORYLESS_PRIOR * np.array([activity, 1 - activity])
        pooled = (self._changes.sum(1) + memoryless) / (self._trials.sum(1) + _MEMORYLESS_PRIOR)
        # A state met without the one before it counts as a change into that state, after as many
        # trials as the chain takes to forget.
        changes = self._changes + self._arrivals
        trials = self._trials + self._arrivals.sum(axis=0) * max(1.0, 1 / pooled.sum())
        turn_on, turn_off = map(_shrunk_rates, changes, trials, pooled)
        return turn_on, turn_off


def _shrunk_rates(changes: Floats, trials: Floats, pooled: float) -> Floats:
    """Empirical Bayes: each rate is drawn towards the pooled one, as far as the data look alike."""
    a, b = _LIKENESS[:, None] * pooled, _LIKENESS[:, None] * (1 - pooled)
    evidence = special.betaln(a + changes, b + trials - changes) - special.betaln(a, b)
    return special.softmax(evidence.sum(axis=1)) @ ((a + changes) / (a + b + trials))
