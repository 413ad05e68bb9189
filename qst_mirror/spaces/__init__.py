"""What is sought: a state, the state of a mode, or a channel. Each brings its own behaviour."""

from .channel_space import Channels
from .mode_space import Modes
from .state_space import Space
from .telling import space_from_plain, space_of

__all__ = ["Channels", "Modes", "Space", "space_from_plain", "space_of"]
