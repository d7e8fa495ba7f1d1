"""Read YAML as people and their editors save it, and refuse what is ambiguous or too large."""

import codecs
import difflib
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml

from .errors import InputError

MAX_FILE_BYTES = 16_000_000
MAX_VALUES = 1_000_000  # with aliases written out
MAX_DEPTH = 32

_TAG = "tag:yaml.org,2002:"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PASTED_SPACES = re.compile(r"(?:^|(?<=[-:,]))[ \xa0\u202f]+", re.MULTILINE)  # web pages indent with no-break spaces
_SafeLoader: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _Loader(_SafeLoader):
    """Numbers are decimal, unlike YAML 1.1's, where `1e-2` is text, `010` is 8 and `1:30` is 90."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value if isinstance(node, yaml.MappingNode) else ():
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise InputError(f"{key.value:.60}: appears twice, again on line {key.start_mark.line + 1}")
                seen.add(key.value)
        return super().construct_mapping(node, deep)


_Loader.yaml_implicit_resolvers = {
    first: [entry for entry in entries if entry[0].removeprefix(_TAG) in ("bool", "null", "merge")]
    for first, entries in _SafeLoader.yaml_implicit_resolvers.items()
}
_Loader.add_implicit_resolver(_TAG + "int", re.compile(r"[-+]?[0-9]{1,18}$"), "-+0123456789")
_Loader.add_implicit_resolver(
    _TAG + "float",
    re.compile(r"[-+]?(([0-9]+(\.[0-9]*)?|\.[0-9]+)(e[-+]?[0-9]+)?|\.inf)$|\.nan$", re.IGNORECASE),
    "-+.0123456789",
)
_Loader.add_constructor(_TAG + "int", lambda loader, node: int(loader.construct_scalar(node)))


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Put `source`, usually a file, in front of any InputError from the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def read_text(path: Path, most: int = MAX_FILE_BYTES) -> str:
    """Return the text of a UTF-8, UTF-16 or UTF-32 file. Bytes of other code pages, as in comments, become U+FFFD."""
    try:
        with open(path, "rb") as file:
            data = file.read(most + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    if len(data) > most:
        raise InputError(f"{path}: is larger than the limit of {most} bytes")
    unmarked = "utf-16-be" if data[:1] == b"\0" else "utf-16-le" if data[1:2] == b"\0" else "utf-8-sig"
    return data.decode(next((name for mark, name in _MARKS if data.startswith(mark)), unmarked), "replace")


def _check_size(text: str) -> None:
    """Measure the document from its events, so that nothing is built from an alias bomb or endless nesting."""
    total = 0
    sizes: dict[str | None, int] = {}
    unclosed: list[tuple[str | None, int]] = []
    for event in yaml.parse(text, _SafeLoader):
        if isinstance(event, yaml.ScalarEvent):
            total += 1
        elif isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in unclosed):
                raise InputError(f"*{event.anchor}: contains itself")
            total += sizes.get(event.anchor, 1)
        elif isinstance(event, yaml.CollectionStartEvent):
            unclosed.append((event.anchor, total))
            total += 1
            if len(unclosed) > MAX_DEPTH:
                raise InputError(f"is nested deeper than the limit of {MAX_DEPTH} levels")
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = unclosed.pop()
            sizes[anchor] = total - before
        if total > MAX_VALUES:
            raise InputError(f"holds more than the limit of {MAX_VALUES} values")


def parse_yaml(text: str) -> Any:
    """Return the value of one YAML document."""
    text = _PASTED_SPACES.sub(lambda spaces: " " * len(spaces[0]), text)
    try:
        _check_size(text)
        return yaml.load(text, _Loader)
    except InputError:
        raise
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise InputError(f"{line}not valid YAML: {' '.join(filter(None, [error.context, error.problem]))}") from None
    except (yaml.YAMLError, ValueError, LookupError, AttributeError) as error:  # the last three: a wrong !!tag
        raise InputError(f"not valid YAML: {str(error).splitlines()[0]:.100}") from None


def read_yaml(path: Path | str) -> dict[Any, Any]:
    """Return the mapping that a YAML file holds. Errors name the file."""
    text = read_text(Path(path))
    with naming(path):
        document = parse_yaml(text)
        if not isinstance(document, dict):
            raise InputError("is empty" if document is None else "expected lines of `key: value`")
        return document


def mapping(key: str, value: Any, known: Collection[str], required: Collection[str] = ()) -> dict[str, Any]:
    """Return `value` if it is a mapping with only `known` keys and all `required` ones. `key` is empty at the top."""
    if not isinstance(value, dict):
        raise InputError(f"{key}: expected `key: value` entries, got {value!r:.60}")
    prefix = f"{key}." if key else ""
    for name in value:
        if name not in known:
            close = difflib.get_close_matches(str(name)[:60].lower(), list(known), 1)
            hint = f"did you mean {prefix}{close[0]}?" if close else f"the keys are {', '.join(known)}"
            raise InputError(f"{prefix}{name!s:.60}: unknown key; {hint}")
    for name in required:
        if value.get(name) is None:
            raise InputError(f"{prefix}{name}: is missing")
    return value


def from_ros(key: str, value: Any, default: Any) -> Any:
    """Return a ROS parameter in the form of its `default`. Points come as text, as in Nav2, or as one flat list."""
    if not isinstance(default, tuple):
        return value
    if isinstance(value, str):
        with naming(key):
            return parse_yaml(value) or ()
    if not hasattr(value, "__len__") or len(value) % 2:
        raise InputError(f'{key}: expected text such as "[[x, y], ...]", or a list x1, y1, x2, y2, ...')
    return list(zip(value[::2], value[1::2], strict=True))
