"""Parameter files, read as ROS reads them."""

import fnmatch
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from ..errors import InputError
from ..files import naming, read_text


class _Loader(yaml.SafeLoader):
    """As ROS reads parameter files: a repeated key overrides, launch's tuples are lists, and there are no aliases."""

    def compose_node(self, parent: Any, index: Any) -> Any:
        if self.check_event(yaml.AliasEvent):
            raise yaml.YAMLError("ROS does not read aliases")
        return super().compose_node(parent, index)


_Loader.yaml_constructors = dict(yaml.SafeLoader.yaml_constructors)
_Loader.yaml_constructors["tag:yaml.org,2002:python/tuple"] = _Loader.yaml_constructors["tag:yaml.org,2002:seq"]


def load(path: Path, replacements: Mapping[str, str] | None = None) -> dict[str, Any]:
    """Return the contents of a parameter file, in whose text the `replacements` have been made."""
    text = read_text(path)
    with naming(path):
        return parse(text, replacements)


def parse(text: str, replacements: Mapping[str, str] | None = None) -> dict[str, Any]:
    """As `load`, from the file's text."""
    for placeholder, value in (replacements or {}).items():
        text = text.replace(placeholder, value)
    try:
        document = yaml.load(text, _Loader)
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise InputError(f"not valid YAML: {' '.join(str(error).split()):.200}") from None
    if not any(blocks(document)):
        raise InputError("has no ros__parameters")
    return document


def _flat(tree: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in tree.items() if isinstance(tree, dict) else ():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def blocks(tree: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each `ros__parameters` of a file's contents, after the pattern of node names that it is for."""
    for key, value in tree.items() if isinstance(tree, dict) else ():
        if key == "ros__parameters":
            yield path, value
        else:
            yield from blocks(value, f"{path}/{str(key).strip('/')}")


def applies(pattern: str, node: str, namespace: str) -> bool:
    """Tell whether a block is for a node."""
    names = f"/{node}", f"/{namespace.strip('/')}/{node}"
    return any(fnmatch.fnmatchcase(name, pattern.replace("/**", "*")) for name in names)


def parameters_of(document: Any, node: str, namespace: str = "") -> dict[str, Any]:
    """Return a node's parameters by dotted name. The file may or may not nest its nodes under `namespace`."""
    found: dict[str, Any] = {}
    for pattern, block in blocks(document):
        if applies(pattern, node, namespace):
            found.update(_flat(block))
    return found


def has_block(document: Any, node: str, namespace: str = "") -> bool:
    """Tell whether a file names a node, which a wildcard alone does not."""
    return any(pattern.endswith(node) and applies(pattern, node, namespace) for pattern, _ in blocks(document))
