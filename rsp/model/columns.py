"""What each column of a model stands for."""

from typing import NamedTuple

from rsp.data.network import Ints

USE = 0  # x
SETUP = 1  # p_link
SWITCH = 2  # p_channel
UNSERVED = 3
OWN = 4  # users' variables, link_load, and the paper's p


class Columns(NamedTuple):
    """One entry a column; -1 where it does not apply, as throughout for OWN. USE comes first."""

    kind: Ints
    demand: Ints
    arc: Ints
    channel: Ints
    epoch: Ints
