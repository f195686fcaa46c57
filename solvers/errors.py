"""The two ways in which a solve can decline: bad input, and a method that does not apply."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Kind = Literal["note", "doubt", "left-out"]


def printable(text: str) -> str:
    """Half of a surrogate pair can come in by JSON, and could then be written to no file."""
    return text.encode(errors="replace").decode()


class ModelError(ValueError):
    """Bad input. `field` says where (`rates.forward`), `message` the cause and the cure."""

    def __init__(self, field: str, message: str) -> None:
        field, message = printable(field), printable(message)
        super().__init__(field, message)
        self.field = field
        self.message = message

    def __str__(self) -> str:
        return f"{self.field}: {self.message}"


@dataclass(frozen=True)
class Notice:
    """What a reader must know about a result.

    `code` is a stable word; `methods` are the curves concerned, and empty means the whole result.
    Its `kind` says if they are fine (`note`), may be more than 5 % out (`doubt`) or are `left-out`.
    """

    code: str
    message: str
    methods: tuple[str, ...] = ()
    kind: Kind = "note"


class NotApplicable(Exception):
    """A method has no answer for this model. It is left out, and the reason becomes a notice."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """The advice for a misspelt word, or "" if no known word is like it."""
    lowered = {name.lower(): name for name in known}
    match = difflib.get_close_matches(word[:100].lower(), lowered, n=1)
    return f"Did you mean {lowered[match[0]]}?" if match else ""
