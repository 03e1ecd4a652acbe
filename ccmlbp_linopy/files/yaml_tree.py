"""YAML text as plain data, within limits. No tag is ever constructed, so a file cannot run code."""

import re
from typing import Any

import yaml

from ccmlbp_linopy.problem.errors import InputError

MAX_CHARACTERS = 500_000
MAX_VALUES = 50_000
MAX_DEPTH = 30

_TAG = "tag:yaml.org,2002:"
TEXT_TAG = f"{_TAG}str"

# YAML 1.2's scalars. PyYAML's own are those of 1.1, where `no` is false, 010 is 8 and 1:30 is 90.
_SCALARS: dict[str, tuple[str, Any]] = {
    "null": (r"~|null|Null|NULL|", lambda _: None),
    "bool": (r"true|True|TRUE|false|False|FALSE", lambda text: text.lower() == "true"),
    "int": (r"[-+]?[0-9]{1,30}", int),
    "float": (r"[-+]?(\.[0-9]+|[0-9]{1,30}(\.[0-9]*)?)([eE][-+]?[0-9]+)?", float),
}


class _Composer(yaml.BaseLoader):
    depth = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        event = self.peek_event()
        if self.depth > MAX_DEPTH:
            raise _fault(f"nested more than {MAX_DEPTH} deep", event.start_mark)
        if getattr(event, "tag", None) not in (None, TEXT_TAG):
            raise _fault(f"tags such as {event.tag[:60]!r} are not allowed", event.start_mark)
        self.depth += 1
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node


for _kind, (_pattern, _) in _SCALARS.items():
    _Composer.add_implicit_resolver(_TAG + _kind, re.compile(rf"(?:{_pattern})\Z"), None)


def compose(text: str, source: str) -> yaml.Node:
    """The file's one document, as nodes that know their lines."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{source}: over the limit of {MAX_CHARACTERS:,} characters for a YAML file")
    # PyYAML refuses a tab even where it cannot be indentation; pasted text brings no-break spaces.
    text = re.sub("[\u00a0\u202f]", " ", text.rstrip("\x1a")).replace("\u200b", "")
    lines = (line.rstrip(" \t") for line in re.split(r"\r\n?|\n", text))
    text = "\n".join(re.sub(r"(?<=[:,-])\t+", " ", line) for line in lines)
    try:
        root = yaml.compose(text, Loader=_Composer)
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"{source}, line {line}: the character {error.character:#06x} is not text") from None
    except yaml.MarkedYAMLError as error:
        raise InputError(_explain(error, source)) from None
    except (ValueError, OverflowError):
        raise InputError(f"{source}: not valid YAML: an escape or a directive is out of range") from None
    if root is None:
        raise InputError(f"{source}: the file is empty")
    return root


def plain_data(root: yaml.Node, source: str) -> Any:
    """Dicts with text keys, lists and scalars, with aliases and `<<` merges expanded."""
    values = characters = 0

    def convert(node: yaml.Node, depth: int) -> Any:
        nonlocal values, characters
        values, characters = values + 1, characters + len(node.value)
        if values > MAX_VALUES or characters > 4 * MAX_CHARACTERS or depth > MAX_DEPTH:
            raise _fault("too large or too deep once its aliases are expanded", node.start_mark)
        if isinstance(node, yaml.ScalarNode):
            return (
                node.value if node.tag == TEXT_TAG else _SCALARS[node.tag.removeprefix(_TAG)][1](node.value)
            )
        if isinstance(node, yaml.SequenceNode):
            return [convert(child, depth + 1) for child in node.value]
        mapping: dict[str, Any] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise _fault("a key must be plain text", key.start_mark)
            if key.value in mapping:
                raise _fault(f"the key {key.value[:80]!r} is given twice", key.start_mark)
            mapping[key.value] = convert(value, depth + 1)
        merged = mapping.pop("<<", [])
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, dict):
                raise _fault("`<<` needs keys with values to merge", node.start_mark)
            mapping = defaults | mapping
        return mapping

    try:
        return convert(root, 0)
    except yaml.MarkedYAMLError as error:
        raise InputError(_explain(error, source)) from None


def _fault(problem: str, mark: Any) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=mark)


def _explain(error: yaml.MarkedYAMLError, source: str) -> str:
    line = error.problem_mark.line + 1 if error.problem_mark else 1
    cause = str(error.problem)[:200]
    if "'\\t'" in cause:
        cause = "YAML does not allow a tab here; use spaces"
    elif type(error) is not yaml.MarkedYAMLError:
        opened = f" from line {error.context_mark.line + 1}" if error.context_mark else ""
        cause = f"not valid YAML: {cause}" + (f" ({error.context[:200]}{opened})" if error.context else "")
    return f"{source}, line {line}: {cause}"
