"""Instances from users' own topologies, tables, traces and spectrum recordings.

What an import reads, changes or assumes goes to the logger `rsp.importers`, whose warnings
Python prints by default.
"""

from rsp.importers.assemble import import_instance
from rsp.importers.spectrum import channel_levels

__all__ = ["channel_levels", "import_instance"]
