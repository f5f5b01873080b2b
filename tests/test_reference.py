"""docs/reference.md has one row for each public name, which starts with its signature or its fields."""

import dataclasses
import inspect
import re
from pathlib import Path

import bandperm as bp

PAGE = Path(__file__).resolve().parents[1] / "docs" / "reference.md"
ROW = re.compile(r"^\| `([^`]+)` \| (.+) \|$", re.MULTILINE)


def parameters(function):
    """Without annotations. A default that only marks an argument as not given is `...`."""
    listed = [
        x.replace(annotation=x.empty, default=... if type(x.default) is object else x.default)
        for x in inspect.signature(function).parameters.values()
        if x.name != "self"
    ]
    return str(inspect.Signature(listed)).replace("Ellipsis", "...")


def heads(name, value):
    """Each name at or under this one, and what follows it on the page."""
    if not inspect.isclass(value):
        yield name, parameters(value) if inspect.isroutine(value) else ""
        return
    fields = [x.name for x in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
    yield name, f"({', '.join(x for x in fields if x[0] != '_')})" if fields else ""
    members = {}
    for base in reversed(value.__mro__):
        if base.__module__.startswith("bandperm"):
            members |= {key: getattr(value, key) for key in vars(base)}
    if issubclass(value, Exception):
        members |= vars(value("message"))
    for key, member in members.items():
        if key[0] != "_" and key not in fields:
            yield from heads(f"{name}.{key}", member)


def public_names():
    modules = {"": bp, "paper.": bp.paper}
    values = {prefix + key: getattr(x, key) for prefix, x in modules.items() for key in x.__all__}
    return {name: name + rest for item in values.items() for name, rest in heads(*item)}


def sections():
    """The page from its errors on, and the shared arguments before them."""
    shared, names = PAGE.read_text(encoding="utf-8").split("\n## Errors\n")
    return names, shared


def test_the_rows_are_the_public_names_with_their_parameters_defaults_and_fields():
    assert sorted(head for head, _ in ROW.findall(sections()[0])) == sorted(public_names().values())


def test_every_option_is_explained():
    names, shared = sections()
    for head, text in ROW.findall(names):
        options = re.findall(r"(\w+)=", head)
        unexplained = [x for x in options if not re.search(rf"\b{x}\b", text) and f"`{x}`" not in shared]
        assert unexplained == [], head


def test_the_errors_named_exist():
    assert set(re.findall(r"`(\w+Error)`", sections()[0])) - {"ValueError"} <= set(bp.__all__)
