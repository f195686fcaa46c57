"""What a user has chosen to look at. Links and the autosave hold it, so no key may change."""

from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from solvers.methods import METHODS, default_methods


def _known(curves: list[str]) -> list[str]:
    if not set(curves) <= METHODS.keys():
        raise ValueError(f"the curves are {', '.join(METHODS)}")
    return [method for method in METHODS if method in curves]


def _rising(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] >= ends[1]:
        raise ValueError("its ends must rise")
    return ends


Position = Annotated[float, Field(ge=0, le=1)]
Window = Annotated[tuple[Position, Position], AfterValidator(_rising)]


class ExploreView(BaseModel):
    """`window` is the zoom in s, and `heights` the zoom in ρ."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    time: float = Field(default=0.5, ge=0)  # both of the paper's fronts show
    steady: bool = False
    curves: Annotated[list[str], AfterValidator(_known)] = Field(
        default_factory=lambda: list(default_methods())
    )
    regions: bool = False
    window: Window | None = None
    heights: Annotated[tuple[float, float], AfterValidator(_rising)] | None = None
    log: bool = False
    per_frame: bool = False
    counts: bool = False
    cells: bool = False
    speed: float = Field(default=1, ge=0.1, le=10)
    loop: bool = False
