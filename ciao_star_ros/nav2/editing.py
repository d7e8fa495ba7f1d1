"""Change a parameter file's text in a few places, and leave every other character as it is."""

import json
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import yaml

from ..errors import InputError
from .documents import applies

_BREAK = re.compile(r"\r\n|\r|\n")
_UNDECODED = re.compile("[\udc80-\udcff]")  # bytes of another code page
_PARAMETERS = "ros__parameters"


class Entry(NamedTuple):
    """A parameter to write, by its dotted name."""

    name: str
    value: str | float
    comment: str = ""

    def text(self, prefix: str = "") -> str:
        """Return `key: value` for a mapping whose keys all have `prefix`."""
        return f"{self.name.removeprefix(prefix)}: {json.dumps(self.value)}"


class _Place(NamedTuple):
    """A key of a mapping, and the `prefix` that the mappings around it give to its name."""

    mapping: yaml.MappingNode
    prefix: str
    key: yaml.Node
    value: yaml.Node

    @property
    def name(self) -> str:
        return f"{self.prefix}{self.key.value}"


def _root(text: str) -> Any:
    return yaml.compose(_UNDECODED.sub("?", text), yaml.SafeLoader)


def _blocks(tree: yaml.Node, path: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in tree.value if isinstance(tree, yaml.MappingNode) else ():
        if key.value == _PARAMETERS:
            yield path, value
        else:
            yield from _blocks(value, f"{path}/{str(key.value).strip('/')}")


def _places(tree: yaml.Node, prefix: str = "") -> Iterator[_Place]:
    if isinstance(tree, yaml.MappingNode):
        for key, value in tree.value:
            yield (place := _Place(tree, prefix, key, value))
            yield from _places(value, f"{place.name}.")


def _find(text: str, node: str, namespace: str, name: str) -> list[_Place]:
    blocks = [block for pattern, block in _blocks(_root(text)) if applies(pattern, node, namespace)]
    return [place for block in blocks for place in _places(block) if place.name == name]


def _end(text: str, value: yaml.Node) -> int:
    """Return where a value ends, without the line breaks that a folded one takes in."""
    start = value.start_mark.index
    return start + len(text[start : value.end_mark.index].rstrip())


def _line_break(text: str, index: int) -> str:
    found = _BREAK.search(text, index) or _BREAK.search(text)
    return found[0] if found else "\n"


def set_text(text: str, node: str, namespace: str, entry: Entry, new_block: str) -> str:
    """Give a node's parameter a text as its value, wherever it is set.

    new_block: the key under which the node's block is begun, if the file has none.
    """
    places = _find(text, node, namespace, entry.name)
    for place in reversed(places):
        if not isinstance(place.value, yaml.ScalarNode):
            raise InputError(f"{entry.name}: expected text on line {place.key.start_mark.line + 1}")
        if place.value.value != entry.value:
            start, end = place.value.start_mark.index, _end(text, place.value)
            quote = "'" if place.value.style == "'" else '"'
            text = f"{text[:start]}{' ' * (start == end)}{quote}{entry.value}{quote}{text[end:]}"
    return text if places else _add_first(text, node, namespace, entry, new_block)


def _add_first(text: str, node: str, namespace: str, entry: Entry, new_block: str) -> str:
    """Put an entry first in the innermost mapping that it belongs in."""
    root = _root(text)
    blocks = [block for pattern, block in _blocks(root) if pattern.endswith(node) and applies(pattern, node, namespace)]
    if not blocks:
        if root.flow_style:
            return _put_first(text, root, [f"{json.dumps(new_block)}: {{{_PARAMETERS}: {{{entry.text()}}}}}"])
        *groups, last = entry.name.split(".")
        lines = [*(f"{key}:" for key in (new_block, _PARAMETERS, *groups)), entry._replace(name=last).text()]
        return _put_first(text, root, ["  " * depth + line for depth, line in enumerate(lines)])
    homes = [("", block) for block in blocks]
    homes += [(f"{place.name}.", place.value) for block in blocks for place in _places(block)]
    homes = [home for home in homes if entry.name.startswith(home[0]) and isinstance(home[1], yaml.MappingNode)]
    if not homes:
        raise InputError(f"{node}.{_PARAMETERS}: expected `key: value` entries")
    prefix, mapping = max(reversed(homes), key=lambda home: len(home[0]))
    return _put_first(text, mapping, [entry.text(prefix)])


def _put_first(text: str, mapping: yaml.MappingNode, lines: Sequence[str]) -> str:
    if not mapping.value:  # {}
        index = mapping.end_mark.index - 1
        return text[:index] + ", ".join(lines) + text[index:]
    first = mapping.value[0][0].start_mark
    between = ", " if mapping.flow_style else _line_break(text, first.index) + " " * first.column
    return text[: first.index] + "".join(line + between for line in lines) + text[first.index :]


def add_after(text: str, node: str, namespace: str, name: str, entries: Sequence[Entry]) -> str:
    """Put entries after a node's parameter `name`, in the same mapping. Within braces they get no comments."""
    place = _find(text, node, namespace, name)[-1]
    index = _end(text, place.value)
    if place.mapping.flow_style:
        return text[:index] + "".join(f", {entry.text(place.prefix)}" for entry in entries) + text[index:]
    index = found.start() if (found := _BREAK.search(text, index)) else len(text)
    indent = _line_break(text, index) + " " * place.key.start_mark.column
    lines = [entry.text(place.prefix) + (entry.comment and f"  # {entry.comment}") for entry in entries]
    return text[:index] + "".join(indent + line for line in lines) + text[index:]
