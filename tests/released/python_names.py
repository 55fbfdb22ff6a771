"""Prints the package's public names with their parameters, a line each."""

import inspect

import gridlasso


def describe(name, thing):
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        parameters = []
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    print(name, *(("*" if p.kind == p.KEYWORD_ONLY else "") + p.name for p in named))


for name in gridlasso.__all__:
    thing = getattr(gridlasso, name)
    if hasattr(thing, "__optional_keys__"):
        print(name, *(f"*{key}" for key in thing.__annotations__))
        continue
    describe(name, thing)
    for owner in getattr(thing, "__mro__", ()):
        for member, method in vars(owner).items():
            ours = owner.__module__.startswith("gridlasso")
            if ours and inspect.isfunction(method) and not member.startswith("_"):
                describe(f"{name}.{member}", method)
