import ast
from pathlib import Path

PACKAGE = Path(__file__).parents[2] / "hsi_nlrt"
LAYERS = [
    "base",
    "tensor",
    "scene",
    "io",
    "preprocess",
    "features",
    "learning",
    "pipeline",
    "report",
    "labelling",
    "result",
    "api",
    "cli",
]


def imports(path):
    """The layers that a module imports, and the outside packages."""
    package = ["hsi_nlrt", *path.relative_to(PACKAGE).parts[:-1]]
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            dotted = [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) - node.level + 1] if node.level else []
            dotted = [
                [*start, *filter(None, (node.module or "").split(".")), a.name] for a in node.names
            ]
        else:
            continue
        yield from (
            parts[1] if parts[0] == "hsi_nlrt" else "outside " + parts[0] for parts in dotted
        )


def modules():
    for path in PACKAGE.rglob("*.py"):
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        if layer != "__init__" and path.name != "__main__.py":  # entry points may import anything
            yield layer, path


def test_imports_point_one_way():
    edges = {(layer, name) for layer, path in modules() for name in imports(path) if name in LAYERS}
    assert ("pipeline", "tensor") in edges
    assert [edge for edge in edges if LAYERS.index(edge[1]) > LAYERS.index(edge[0])] == []


def test_only_the_outer_layers_print_and_nothing_pickles():
    found = {(layer, name) for layer, path in modules() for name in imports(path)}
    assert {layer for layer, name in found if name in ("outside rich", "outside typer")} == {
        "cli",
        "report",
    }
    assert not {name for _, name in found} & {"outside pickle", "outside joblib"}
