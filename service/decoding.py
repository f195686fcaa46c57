"""Bytes, as editors really save them, to the table that a TOML or JSON file holds."""

import codecs
import json
import re
import tomllib
from typing import Any

from solvers.errors import ModelError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark begins this one
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DOCUMENTS = {
    b"{\\rtf": "rich text (RTF)",
    b"PK\x03\x04": "a Word, Excel or zip file",
    b"\xd0\xcf\x11\xe0": "a Word or Excel file",
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed with gzip",
}
# Any bytes read as Windows-1252. Another code page, or UTF-8 with a stray byte, comes out so.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{5}|[À-ÖØ-öø-ÿ]{4}|[ÂÃÎÏ][\xa0-\xbf]|â[€ˆ‰]")
_FENCED = re.compile(r"\A\s*```\w*(\n.*)\n```\s*\Z", re.DOTALL)  # as copied from a manual
# What word processors and web pages put in place of plain punctuation.
_PLAIN = str.maketrans(
    dict.fromkeys("\u00a0\u2002\u2003\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u200b\u2060\ufeff", "")
    | dict.fromkeys("−–", "-")
)
_VALUE_ENDS = r"(?=\s*(?:$|[,:=#}\]]))"
_PIECES = re.compile(
    r"""(?P<sound>"{3}(?s:.*?)"{3}|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'|#.*)"""
    rf"""|["“”„«](?P<double>.{{0,2000}}?)["“”»]{_VALUE_ENDS}"""
    rf"""|['‘’‚](?P<single>.{{0,2000}}?)['‘’]{_VALUE_ENDS}"""
    r"""|["'“”„«‘’‚].*|[^\x00-\x7f]""",
    re.MULTILINE,
)
_HINTS = (
    (r"=\s*[-+]?\d+,\d+\s*($|#|,|})", "Write a decimal point, not a comma."),
    (r"=\s*[-+]?(\.\d+|\d+\.)\s*($|#|,|})", "Write a digit on both sides of the point, as in 0.5."),
    (r"^[^=\"'#]*[^\x00-\x7f][^=\"']*=", 'Put the name in quotes, or spell it out: "γ" or gamma.'),
    (r"^[^=]*=\s*[^\s\"'{\[][^\"']*[^\w\s.][^\"']*$", 'Put a formula in quotes: "kf*(1 - s)".'),
    (r"^[^=]*=\s*[^\W\d][^\"']*$", 'Put a formula or a name in quotes: "gamma".'),
)


def read_table(data: bytes, filename: str) -> Any:
    """The content decides between TOML and JSON, so `model.toml.txt` reads like any other."""
    text = _FENCED.sub(r"\1", decode(data, filename))
    if not text.strip():
        raise ModelError("file", f"{filename} is empty.")
    try:
        return _parse(text, filename)
    except ModelError:
        return _parse(_PIECES.sub(_plain, text), filename)


def _plain(piece: re.Match[str]) -> str:
    """Mend the punctuation around strings. What stands inside them stays as it was typed."""
    if piece.lastgroup in ("double", "single"):
        return f'"{piece[piece.lastgroup]}"'
    return piece["sound"] or piece[0].translate(_PLAIN)


def decode(data: bytes, filename: str) -> str:
    for signature, kind in _DOCUMENTS.items():
        if data.startswith(signature):
            raise ModelError("file", f"{filename} is {kind}. Save it as plain text.")
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding).lstrip("\ufeff").rstrip("\x1a\x00")
        except UnicodeDecodeError:
            continue
        if "\x00" not in text and not (encoding == "cp1252" and _NOT_WESTERN.search(text)):
            return re.sub(r"\r+\n|\r", "\n", text)
    raise ModelError(
        "file", f"{filename} is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8."
    )


def _encodings(data: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return (encoding,)
    wide = json.detect_encoding(data)  # tells UTF-16 and UTF-32 by where the zero bytes are
    return ("utf-8", "cp1252") if wide == "utf-8" else (wide,)


def _parse(text: str, filename: str) -> Any:
    is_json = re.match(r"\s*(\{|/[/*]|\[\s*[{\[\]])", text)
    try:
        return json.loads(text, object_pairs_hook=_each_once) if is_json else tomllib.loads(text)
    except ModelError:
        raise
    except json.JSONDecodeError as error:
        cause = f"{error.msg} (at line {error.lineno}, column {error.colno})"
        cure = "It allows no comments, and no comma before a closing bracket."
        raise ModelError("file", f"{filename} is not valid JSON: {cause}. {cure}") from None
    except tomllib.TOMLDecodeError as error:
        cause = f"{error}.{_quote_line(text, str(error))}"
        raise ModelError("file", f"{filename} is not valid TOML: {cause}") from None
    except RecursionError:
        raise ModelError("file", f"{filename} is nested too deeply to be a model.") from None
    except ValueError:
        raise ModelError("file", f"{filename} holds a number with too many digits.") from None


def _each_once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ModelError("file", f"The key {key[:40]!r} is given twice. Keep one.")
        table[key] = value
    return table


def _quote_line(text: str, error: str) -> str:
    """The line that tomllib stopped at, with the cure if the slip is a common one."""
    at = re.search(r"at line (\d+)", error)
    line = text.rstrip().split("\n")[: int(at[1]) if at else None][-1].strip()[:120]
    cure = next((f" {hint}" for pattern, hint in _HINTS if re.search(pattern, line)), "")
    if "overwrite" in error or "twice" in error:
        cure = " It is given twice: keep one."
    return f" The line reads {line!r}.{cure}"
