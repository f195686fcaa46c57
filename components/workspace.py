"""A workspace is a model, the view of it and the pinned runs. It comes and goes through here."""

import base64
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from components.calls import Answer, Request, page_call
from components.explore.view import ExploreView
from components.fit.kept import KeptData
from components.panel.draft import Draft, DraftRequest
from components.theme import PINS
from service import link
from service.exports import safe_filename
from service.files import model_from_dict, presets, read_model, write_model
from solvers.errors import ModelError

Setting = bool | int | float | str | list[str] | None


class View(BaseModel):
    """Each page's settings. The pages beside Explore check their own."""

    model_config = ConfigDict(extra="allow", allow_inf_nan=False)
    __pydantic_extra__: dict[str, dict[str, Setting]] = Field(init=False)

    explore: ExploreView = ExploreView()


class Pin(BaseModel):
    model: Draft
    colour: int = Field(ge=0, lt=len(PINS))


class Workspace(Request):
    model: Draft
    view: View = View()
    pins: list[Pin] = Field(default_factory=list, max_length=len(PINS))


class Shared(Workspace):
    """What a link holds. Data are in it only if they were asked for."""

    data: KeptData | None = None


class Edit(BaseModel):
    model: Draft
    pins: list[Pin]
    view: View | None = None  # only for a step that replaced it


class Autosave(Workspace):
    """What a browser keeps, with the last few states for Undo."""

    version: Literal[1]
    past: list[Edit] = Field(default_factory=list)


class Text(Request):
    text: str


class File(Request):
    name: str
    content: str  # base64


@page_call()
def open_preset(request: Text) -> Answer:
    """The preset of this name, or with no name the first, in the view that the page opens on."""
    name = request.text or next(iter(presets()))
    if name not in presets():
        raise ModelError("preset", "There is no such preset on this server.")
    return _contents(Workspace(model=Draft.of(presets()[name])))


@page_call()
def open_file(request: File) -> Answer:
    try:
        data = base64.b64decode(request.content)
    except ValueError:
        raise ModelError("file", "It did not arrive whole. Open it again.") from None
    return {"model": Draft.of(read_model(data, request.name))}


@page_call()
def open_autosave(request: Text) -> Answer:
    try:
        return _contents(Autosave.model_validate_json(request.text))
    except ValidationError:
        raise ModelError("autosave", "It is damaged, or from a later structpop.") from None


@page_call()
def open_link(request: Text) -> Answer:
    content = link.decode(request.text)
    try:
        pins = [pin | {"model": _drafted(pin["model"])} for pin in content.get("pins", [])]
        drafted = {"model": _drafted(content["model"]), "pins": pins}
        return _contents(Shared.model_validate(content | drafted))
    except (ValidationError, LookupError, TypeError):
        raise ModelError("link", "It does not hold a model and a view. Ask for it again.") from None


def _drafted(model: Any) -> Draft:
    return Draft.of(model_from_dict(model))


def _contents(workspace: Workspace) -> Answer:
    """With no data there is no such key, so that the browser keeps its own."""
    contents = workspace.model_dump(exclude={"slot", "version"})
    return {key: value for key, value in contents.items() if value is not None}


@page_call()
def make_link(request: Shared) -> Answer:
    """Models go into a link as model files, the format that is kept for ever."""
    pins = [{"model": pin.model.model.to_dict(), "colour": pin.colour} for pin in request.pins]
    content = {"model": request.model.model.to_dict(), "view": request.view.model_dump()}
    content |= {"data": request.data.model_dump()} if request.data else {}
    return {"fragment": link.encode(content | {"pins": pins})}


@page_call()
def save_model(request: DraftRequest) -> Answer:
    model = request.model.model
    return {"name": safe_filename(model.name, "toml"), "content": write_model(model).encode()}
