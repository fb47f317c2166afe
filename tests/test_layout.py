"""The rules of "Layout" in CONTRIBUTING.md."""

import ast
import re
from collections import Counter, defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import longword

ROOT = Path(longword.__file__).parents[1]
TREES = {
    path.relative_to(ROOT).with_suffix("").parts: ast.parse(path.read_text()) for path in ROOT.glob("longword/**/*.py")
}
MODULES = {module[:-1] if module[-1] == "__init__" else module for module in TREES}
MOLECULES = {"protein", "dna"}


def imports():
    """Each module with each name that it imports from the package, both as paths. Imports in functions count."""
    for module, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("longword"):
                yield from ((module, (*node.module.split("."), alias.name)) for alias in node.names)


def parting_imports():
    """Each import as the two modules or folders that lie side by side where the paths part."""
    for module, name in imports():
        name = name if name in MODULES else name[:-1]
        if depth := next((depth for depth, (a, b) in enumerate(zip(module, name, strict=False)) if a != b), None):
            yield module[: depth + 1], name[: depth + 1]


def test_no_modules_or_folders_import_each_other():
    graph = defaultdict(set)
    for importer, imported in parting_imports():
        graph[importer].add(imported)
    assert ("longword", "search", "protein", "setup") in graph["longword", "search", "protein", "gapped"]
    TopologicalSorter(graph).prepare()  # raises CycleError, which names the circle
    assert [module for module, name in imports() if len(name) == 2 and name not in MODULES] == []


def test_a_folder_imports_only_those_below_it_in_the_picture():
    picture = re.search(r"```text\n(.*?)```", (ROOT / "CONTRIBUTING.md").read_text(), re.DOTALL)[1]
    rows = [re.findall(r"(\w+)/", line) for line in picture.splitlines()]
    depths = {folder: depth for depth, row in enumerate(rows) for folder in row}
    assert depths.keys() == {module[1] for module in TREES if len(module) > 2}
    between = {(one[1], other[1]) for one, other in parting_imports() if len(one) == 2}
    assert [pair for pair in between if {*pair} <= depths.keys() and depths[pair[0]] >= depths[pair[1]]] == []


def test_what_one_molecule_needs_is_reached_only_through_its_searcher():
    crossings = {
        module[1:]
        for module, name in imports()
        if module[1] in ("seeding", "extension", "search", "pipeline", "report")
        and len(name) > 3
        and name[2] in MOLECULES - {module[2]}
    }
    assert crossings == {("search", "searchers")}


def test_no_two_public_classes_share_a_name():
    names = Counter(node.name for tree in TREES.values() for node in tree.body if isinstance(node, ast.ClassDef))
    assert names["Database"] == 1
    assert [name for name, count in names.items() if count > 1 and not name.startswith("_")] == []


def test_the_kernel_cache_can_follow_every_import():
    """Its key follows absolute imports of modules, so a relative one or a package's re-export would go stale."""
    nodes = [node for tree in TREES.values() for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
    assert not any(node.level for node in nodes)
    exporting = {module[1:-1] for module, _ in imports() if module[-1] == "__init__"}
    assert exporting == {(), ("options",)}  # none of which a kernel reads
