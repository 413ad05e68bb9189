"""`cached_property` without a lock, as from Python 3.12 on.

Before that, one lock serves all instances, so fits on different threads would wait for each other.
"""

import functools
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from functools import cached_property
else:

    class cached_property(functools.cached_property):
        """Two threads that ask one instance at once may both compute its value."""

        def __get__(self, instance: Any, owner: type | None = None) -> Any:
            if instance is None:
                return self
            return vars(instance).setdefault(self.attrname, self.func(instance))


__all__ = ["cached_property"]
