"""Model files and presets, and the limits on a model that comes from outside."""

import os
from collections.abc import Iterator, Mapping
from functools import cache
from itertools import accumulate, chain
from pathlib import Path
from typing import Any

import tomli_w

from service.decoding import read_table
from service.limits import named, require
from service.settings import settings
from solvers.errors import ModelError, did_you_mean
from solvers.model import Model
from solvers.model.schema import TABLES

PRESET_FOLDER = Path(__file__).parent / "presets"
# The groups of the menu, in order. A preset that is not named here follows these.
PRESET_GROUPS = {
    "From the paper": ("atherosclerosis", "erfc-layer"),
    "In counts": ("logistic", "moran", "gene-expression", "queue", "size-structured"),
    "Other rates and recruitment": (
        "both-ends",
        "saturating-uptake",
        "periodic-meals",
        "treatment",
        "distributed-recruitment",
        "proliferation",
        "bistable",
        "sis-extinction",
        "alternating-rates",
    ),
    "With feedback": ("plaque", "crowding"),
    "Division and jumps": ("dividing-macrophages", "bursty-gene", "cell-size"),
}


def load_model(source: str | os.PathLike[str] | Mapping[str, Any] | Model) -> Model:
    """The model in a file, a preset of that name, or a dict with a model file's keys."""
    if isinstance(source, Model):
        return source
    if isinstance(source, Mapping):
        return model_from_dict(source)
    if not isinstance(source, str | os.PathLike):
        raise ModelError("model", "Give a preset's name, the path of a model file, or a dict.")
    path = Path(os.path.expanduser(source))
    if source in _preset_files() and not path.is_file():
        path = _preset_files()[str(source)]
    try:
        with path.open("rb") as file:
            data = file.read(settings().max_upload_bytes + 1)
    except FileNotFoundError:
        raise ModelError("model", _not_found(path)) from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise ModelError("model", f"{str(path)[:200]!r} cannot be read: {cause}.") from None
    return read_model(data, path.name)


def read_model(data: bytes, filename: str) -> Model:
    """The model in a file's bytes, TOML or JSON. The name is only for messages."""
    name = "".join(filter(str.isprintable, filename[:100])) or "The file"
    if len(data) > settings().max_upload_bytes:
        raise ModelError("file", f"{name} has more bytes than {named('max_upload_bytes')}.")
    return model_from_dict(read_table(data, name))


def model_from_dict(data: Any) -> Model:
    """A model from data that nobody has checked. Its size is checked before it is parsed."""
    if isinstance(data, Mapping):
        if isinstance(table := data.get("parameters"), Mapping):
            what = f"The model has {len(table):,} parameters"
            require("max_parameters", len(table), "parameters", what, "Remove some.")
        for key in (*TABLES, "parameters", "variables", "N", "t_end"):
            for field, text in _texts(data.get(key), key):
                check_formula(text, field)
    return Model.from_dict(data)


def check_formula(text: str, field: str) -> None:
    """Hold a formula, not yet parsed, against the limits."""
    what = f"The formula has {len(text):,} characters"
    require("max_formula_length", len(text), field, what, "Shorten it.")
    depth = max(accumulate((c in "([") - (c in ")]") for c in text), default=0)
    require("max_formula_nesting", depth, field, f"Brackets are {depth} deep", "Simplify it.")


def write_model(model: Model) -> str:
    """The model file, as TOML. Each parameter and variable takes one line."""
    data = model.to_dict()
    named_tables = {key: data.pop(key) for key in ("parameters", "variables") if key in data}
    text = tomli_w.dumps(data)
    for key, table in named_tables.items():
        text += f"\n[{key}]\n" + "".join(_line(name, entry) + "\n" for name, entry in table.items())
    return text


@cache
def presets() -> dict[str, Model]:
    return {name: read_model(p.read_bytes(), p.name) for name, p in _preset_files().items()}


@cache
def _preset_files() -> dict[str, Path]:
    found = {path.stem: path for path in sorted(PRESET_FOLDER.glob("*.toml"))}
    return {name: found[name] for name in chain(*PRESET_GROUPS.values(), found) if name in found}


def _not_found(path: Path) -> str:
    if os.path.isfile(f"{path}.txt"):
        return f"There is no file {path}, but there is {path}.txt. Give that name."
    advice = did_you_mean(path.stem, _preset_files()) or f"Presets: {', '.join(_preset_files())}."
    return f"There is no file or preset called {str(path)!r}. {advice}"


def _texts(value: Any, field: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, str):
        yield field, value
    elif isinstance(value, Mapping) and field.count(".") < 2:
        for key, item in value.items():
            yield from _texts(item, f"{field}.{str(key)[:100]}")


def _line(name: str, entry: Any) -> str:
    if not isinstance(entry, dict):
        return tomli_w.dumps({name: entry}).strip()
    key = _line(name, 0).removesuffix(" = 0")
    return f"{key} = {{ {', '.join(_line(*item) for item in entry.items())} }}"
