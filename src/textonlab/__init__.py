"""How small may a texture sample be? Size a sample, synthesize from it, and fit what observers say."""

from textonlab.errors import InputError, InputWarning
from textonlab.version import __version__

__all__ = ["InputError", "InputWarning", "__version__"]
