import re

from tests.examples import ROOT

LAYERS = [
    ["kernels"],
    ["structure"],
    ["sparsifiers", "poker"],
    ["solvers"],
    ["spiel"],
    ["algorithms", "app"],
]
DEPTH = {package: depth for depth, layer in enumerate(LAYERS) for package in layer}


def test_imports_run_one_way():
    wrong = [
        (path.name, imported)
        for package in DEPTH
        for path in (ROOT / "spiel_kron" / package).rglob("*.py")
        for imported in re.findall(r"(?:from|import) spiel_kron\.(\w+)", path.read_text("utf-8"))
        if imported != package and DEPTH.get(imported, -1) >= DEPTH[package]
    ]
    assert wrong == []
