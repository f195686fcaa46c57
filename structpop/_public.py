"""The public names of a plain solve. `structpop` loads this module when a name is first used."""

from typing import TYPE_CHECKING, Any

from service.exports import export
from service.files import load_model, presets, write_model
from service.solving import solve
from solvers.errors import ModelError, NotApplicable, Notice
from solvers.model import Model
from solvers.solution import Solution

if TYPE_CHECKING:
    from structpop._analyses import *  # noqa: F403
else:

    def __getattr__(name: str) -> Any:
        if name.startswith("_"):  # as the import system asks for
            raise AttributeError(name)
        from structpop import _analyses

        return getattr(_analyses, name)
