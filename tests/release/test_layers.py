import ast
from graphlib import TopologicalSorter
from pathlib import Path

PACKAGE = Path(__file__).parents[2] / "hsi_nlrt"
LAYERS = [
    "settings",
    "base",
    "tensor",
    "core",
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


def imported(path):
    """The dotted name of everything that a module imports, as a list of parts."""
    package = ["hsi_nlrt", *path.relative_to(PACKAGE).parts[:-1]]
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) - node.level + 1] if node.level else []
            module = [*start, *filter(None, (node.module or "").split("."))]
            yield from ([*module, alias.name] for alias in node.names)


def imports(path):
    """The layers that a module imports, and the outside packages."""
    return [p[1] if p[0] == "hsi_nlrt" else "outside " + p[0] for p in imported(path)]


def import_graph():
    """For each module, the package's modules that it imports."""
    paths = {".".join(p.relative_to(PACKAGE).with_suffix("").parts): p for _, p in modules()}
    return {
        name: {".".join(parts[1:end]) for parts in imported(path) for end in (-1, None)}
        & paths.keys()
        for name, path in paths.items()
    }


def modules():
    for path in PACKAGE.rglob("*.py"):
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        if layer != "__init__" and path.name != "__main__.py":  # entry points may import anything
            yield layer, path


def test_imports_point_one_way():
    edges = {(layer, name) for layer, path in modules() for name in imports(path) if name in LAYERS}
    assert ("pipeline", "tensor") in edges
    assert [edge for edge in edges if LAYERS.index(edge[1]) > LAYERS.index(edge[0])] == []


def test_no_modules_import_each_other_in_a_circle():
    order = list(TopologicalSorter(import_graph()).static_order())  # raises on a circle
    assert order.index("io.containers.netcdf3") < order.index("io.cubes.formats")


def test_only_the_reader_of_models_imports_what_old_formats_need():
    users = {
        path.relative_to(PACKAGE).as_posix()
        for _, path in modules()
        if "legacy" not in path.parts and any("legacy" in parts for parts in imported(path))
    }
    assert users == {"learning/models/files.py"}


def test_the_classifiers_import_nothing_that_knows_a_position():
    graph = import_graph()
    used = {each for name in graph if ".classifiers." in name for each in graph[name]}
    outside = {
        name for name in used if name.startswith("learning.") and ".classifiers." not in name
    }
    assert outside == {"learning.fitting"}


def test_only_the_outer_layers_print_and_nothing_pickles():
    found = {(layer, name) for layer, path in modules() for name in imports(path)}
    assert {layer for layer, name in found if name in ("outside rich", "outside typer")} == {
        "cli",
        "report",
    }
    assert not {name for _, name in found} & {"outside pickle", "outside joblib"}
