"""What textonlab raises and warns of when the mistake is in its input, not in itself."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A file, argument or setting that cannot be used. The message names the thing, the cause and the mend."""


class InputWarning(UserWarning):
    """An input was used, but perhaps not as its owner expects."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the known word nearest to a misspelt one, or else lists them all."""
    choices = list(known)
    if nearest := get_close_matches(word.lower(), choices, n=1):
        return f"Did you mean {nearest[0]}?"
    return f"Choose from {', '.join(choices)}." if choices else "There are none to choose from."
