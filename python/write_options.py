"""Writes `gramata/_options.py` from the options that the installed package's library declares.

`python/test --write-options` runs it. With `--check`, it only fails if the file is out of date.
"""

import importlib.util
import json
import sys
import textwrap
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

OUTPUT = Path(__file__).parent / "gramata" / "_options.py"
WIDTH = 120

TYPES = {
    "Switch": "bool",
    "Count": "int | None",
    "Number": "float | None",
    "Text": "str | None",
    "Path": "FilePath | None",
    "Names": "str | Sequence[str] | None",
    "Lengths": "int | range | tuple[int, int] | str | None",
    "Assignments": "Mapping[str, float] | None",
    "Shard": "str | None",
}

# The functions for these structs also take the keywords that say how to read a model.
READERS = {"Approximate", "Compare", "Counts", "Inspect", "Intersect", "Normalize", "Sample", "Score", "TrainGrammar"}
# `sample` takes this one by position too, so its signature names it.
NAMED_IN_SIGNATURES = {("SampleOptions", "samples")}

HEAD = '''"""The keywords that the library declares. `write_options.py` writes this file; do not edit it."""

from collections.abc import Mapping, Sequence
from typing import Literal

from ._running import FilePath, Running

'''


def literal(option: dict[str, Any]) -> str:
    """The type of an option's choices, with their other spellings."""
    names = [*option["choices"], *option["aliases"]]
    spellings = [*names, *(name.replace("-", "_") for name in names if "-" in name)]
    return f"{option['kind']} = Literal[\n" + "".join(f'    "{name}",\n' for name in spellings) + "]\n"


def docstring(option: dict[str, Any]) -> str:
    default = [] if option["default"] is None else [f"The default is `{option['default']}`."]
    text = " ".join([*option["paragraphs"], *default])
    lines = textwrap.wrap(f'"""{text}"""', WIDTH, initial_indent="    ", subsequent_indent="    ")
    return "\n".join(lines) + "\n"


def typed_dict(struct: str, options: list[dict[str, Any]]) -> str:
    command = struct.removesuffix("Options")
    name = "Reading" if command == "Read" else f"{command}Keywords"
    text = f"\n\nclass {name}({'Reading' if command in READERS else 'Running'}, total=False):\n"
    text += f'    """The fields of the library\'s `{struct}`, and the keywords of the base class."""\n'
    fields = ""
    for option in options:
        if (struct, option["name"]) not in NAMED_IN_SIGNATURES:
            annotation = TYPES.get(option["kind"], f"{option['kind']} | None")
            fields += f"    {option['name']}: {annotation}\n{docstring(option)}"
    return text + (f"\n{fields}" if fields else "")


def declarations() -> str:
    """The native module is loaded alone, since the package cannot be imported while `_options.py` lacks a name."""
    package = importlib.util.find_spec("gramata")
    spec = package and PathFinder.find_spec("gramata._native", package.submodule_search_locations)
    if spec is None or spec.loader is None:
        sys.exit("gramata is not installed")
    native = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(native)
    return str(native.declarations())


def source() -> str:
    structs: dict[str, list[dict[str, Any]]] = json.loads(declarations())
    literals: dict[str, str] = {}
    for options in structs.values():
        for option in options:
            # A later option may take only some of a type's choices.
            if option["choices"]:
                literals.setdefault(option["kind"], literal(option))
    classes = [typed_dict(struct, options) for struct, options in structs.items()]
    return HEAD + "".join(literals.values()) + "".join(classes)


if __name__ == "__main__":
    if sys.argv[1:] != ["--check"]:
        OUTPUT.write_text(source(), encoding="utf-8")
    elif OUTPUT.read_text(encoding="utf-8") != source():
        sys.exit(f"{OUTPUT.name} is out of date; run python/test --write-options")
