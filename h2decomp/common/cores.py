"""The processor cores that this process may use."""

import os
from functools import cache

from h2decomp.common.launch import ranks_on_this_node


@cache
def cores_of_this_rank() -> int:
    """The cores that the process may run on, shared among the ranks of its host."""
    return max((os.cpu_count() or 1) // ranks_on_this_node(), 1)
