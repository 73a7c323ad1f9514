"""Which names a user's module has, found without running it."""

import ast
from collections.abc import Iterator

# With any of these, a module may have names that its text does not show.
_OPEN_ENDED = {"globals", "locals", "vars", "exec", "eval", "setattr", "__dict__"}


def may_have(module: ast.Module, name: str) -> bool:
    """False only if nothing in the module could bind `name` at its top level."""
    if {name, "*", "__getattr__"}.intersection(_bound(module)):
        return True
    for node in ast.walk(module):
        match node:
            case ast.Global(names) if name in names or "__getattr__" in names:
                return True
            case ast.Name(word) | ast.Attribute(attr=word) if word in _OPEN_ENDED:
                return True
    return False


def sets_attribute(module: ast.Module, name: str) -> bool:
    """Whether it has `something.name = ...`, which may give another module that name."""
    return any(
        isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Store)
        and node.attr == name
        and not (isinstance(node.value, ast.Name) and node.value.id == "self")
        for node in ast.walk(module)
    )


def likely_functions(module: ast.Module) -> list[str]:
    """What a mistyped name may have meant."""
    defined = [node.name for node in module.body if isinstance(node, ast.FunctionDef)]
    assigned = [name for n in module.body if isinstance(n, ast.Assign) for name in _bound(n)]
    return list(dict.fromkeys(defined + assigned or _bound(module)))


def _bound(scope: ast.AST) -> Iterator[str]:
    waiting = [scope]
    while waiting:
        match node := waiting.pop():
            case ast.FunctionDef(name) | ast.AsyncFunctionDef(name) | ast.ClassDef(name):
                yield name
                continue
            case ast.Name(name, ast.Store()):
                yield name
            case ast.alias(name, other):
                yield other or name.partition(".")[0]
        waiting += reversed(list(ast.iter_child_nodes(node)))
