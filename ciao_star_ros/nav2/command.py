"""`ciao-star nav2`: show what is taken from a Nav2 parameter file, or write the file again for our plugin."""

import codecs
import json
import os
import shutil
import uuid
from pathlib import Path

from ..errors import InputError
from ..files import naming, read_text
from .config import Nav2Config
from .controllers import PLUGIN
from .conversion import convert
from .params import read_nav2

_WIDE = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}  # These keep the mark in the text.


def run(
    file: Path, out: Path | None = None, namespace: str = "", controller: str | None = None, as_json: bool = False
) -> None:
    """Print the values that hold and their sources; with `out`, for the file that is written there."""
    if out is None:
        config, origins = read_nav2([file], namespace, controller=controller), dict[str, str]()
    else:
        config, origins = _write(file, out, namespace, controller)
    with naming(file):  # Refuse what the controller would.
        config.robot(), config.settings()
    values = config.merged()
    sources = {name: origins.get(config.source(name), config.source(name)) for name in values}
    if as_json:
        print(json.dumps({"values": values, "sources": sources, "notes": config.notes}, default=str))
        return
    for name, value in sorted(values.items()):
        print(f"{name} = {value!r}, from {sources[name]}")
    for note in config.notes:
        print(f"note: {note}")
    if out is not None:
        print(f"wrote {out}, with {PLUGIN} as {config.controller}")


def _write(file: Path, out: Path, namespace: str, controller: str | None) -> tuple[Nav2Config, dict[str, str]]:
    """Return what the new file says, and where the value of each new key came from."""
    read_text(file)  # refuses what is missing or too large
    if out.exists() and (out.samefile(file) or not out.is_file()):
        raise InputError(f"{out}: is {'the input' if out.is_file() else 'no regular file'}; give --out another name")
    data = file.read_bytes()
    encoding = _WIDE.get(data[:2], "utf-8")
    with naming(file):
        try:
            text = data.decode(encoding, "surrogateescape")
        except UnicodeError:
            raise InputError(f"is not valid {encoding.upper()}") from None
        if "\0" in text:
            raise InputError("is neither UTF-8 nor UTF-16 with a byte order mark, and ROS reads no other")
        conversion = convert(text, namespace, controller)
    _replace(out, conversion.text.encode(encoding, "surrogateescape"))
    return conversion.config, {entry.name: entry.comment.removeprefix("from ") for entry in conversion.written}


def _replace(out: Path, data: bytes) -> None:
    """Write the whole file, or leave what was there."""
    path = Path(os.path.realpath(out))
    draft = path.with_name(f".{uuid.uuid4().hex}.yaml")
    try:
        with open(draft, "xb") as stream:
            try:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
                if path.exists():
                    shutil.copymode(path, draft)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{out}: cannot be written: {error.strerror}") from None
