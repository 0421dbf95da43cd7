"""Lets through the parameter values that rcl's YAML parser refuses.

Mixed lists such as [1, 0.5], nested lists and mappings are handed on as text, which the nodes parse
themselves. Empty lists and nulls become empty text, which means "not set".
"""

from __future__ import annotations

from itertools import pairwise
from pathlib import Path

import yaml

from robustcoord_ros.errors import InputError

_TEXT = "tag:yaml.org,2002:str"


def tolerant_arguments(arguments: list[str], scratch: Path) -> list[str]:
    """The same arguments, with rewritten parameter files put in `scratch`."""
    result = list(arguments)
    for index, (flag, value) in enumerate(pairwise(arguments), 1):
        try:
            if flag in ("-p", "--param") and ":=" in value:
                name, text = value.split(":=", 1)
                if (repair := _repair(yaml.compose(text))) is not None:
                    result[index] = f"{name}:={yaml.serialize(repair, width=10**9).strip()}"
            elif flag == "--params-file":
                loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
                document = yaml.compose(Path(value).read_bytes(), loader)
                if _repair_file(document):
                    result[index] = str(scratch / f"{index}.yaml")
                    Path(result[index]).write_text(yaml.serialize(document), encoding="utf-8")
        except (yaml.YAMLError, RecursionError) as error:
            raise InputError(f"{flag} {value}: not YAML: {' '.join(str(error).split())}") from None
    return result


def _repair_file(node: yaml.Node | None) -> bool:
    changed = False
    for key, child in node.value if isinstance(node, yaml.MappingNode) else []:
        if key.value != "ros__parameters" or not isinstance(child, yaml.MappingNode):
            changed |= _repair_file(child)
            continue
        for index, (name, value) in enumerate(child.value):
            if name.value != "qos_overrides" and (repair := _repair(value)) is not None:
                child.value[index], changed = (name, repair), True
    return changed


def _repair(node: yaml.Node | None) -> yaml.Node | None:
    if node is None or node.tag.endswith(":null") or node.value == []:
        return yaml.ScalarNode(_TEXT, "", style="'")
    if isinstance(node, yaml.ScalarNode):
        return None
    if isinstance(node, yaml.SequenceNode):
        flat = all(isinstance(item, yaml.ScalarNode) for item in node.value)
        if flat and len({item.tag for item in node.value}) == 1 and node.value[0].tag != _TEXT:
            return None
    node.flow_style = True  # type: ignore[attr-defined]
    text = yaml.serialize(node, width=10**9, allow_unicode=True).strip()
    return yaml.ScalarNode(_TEXT, text, style="'")
