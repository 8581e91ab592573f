"""Prints a line for each change between two folders' `slopewise` that may break a program."""

import sys

import griffe


def load(folder: str) -> griffe.Object | griffe.Alias:
    """Reads the source and the stubs. Nothing is imported, so the package need not be built."""
    return griffe.load(
        "slopewise",
        search_paths=[folder],
        try_relative_path=False,
        allow_inspection=False,
        resolve_aliases=True,
    )


def alarm(breakage: griffe.Breakage) -> str:
    item = breakage.obj.path
    for value in (breakage.old_value, breakage.new_value):
        if isinstance(value, griffe.Parameter):
            item = f"{breakage.obj.path} ({value.name})"
    return f"python: {breakage.kind.value}: {item}"


def drop_keyword_catchers(item: griffe.Object | griffe.Alias) -> None:
    """Removes each `**kwargs`, which griffe believes to stand in for any removed parameter."""
    if isinstance(item, griffe.Function):
        catcher = griffe.ParameterKind.var_keyword
        named = [parameter for parameter in item.parameters if parameter.kind is not catcher]
        item.parameters = griffe.Parameters(*named)
    elif isinstance(item, griffe.Object):
        for member in item.members.values():
            drop_keyword_catchers(member)


def main() -> None:
    before, after = map(load, sys.argv[1:])
    alarms = set(map(alarm, griffe.find_breaking_changes(before, after)))
    drop_keyword_catchers(before)
    drop_keyword_catchers(after)
    alarms.update(map(alarm, griffe.find_breaking_changes(before, after)))
    for line in sorted(alarms):
        print(line)


if __name__ == "__main__":
    main()
