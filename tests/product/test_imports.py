import graphlib

import pytest


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions and under TYPE_CHECKING count too."""
    grimp = pytest.importorskip("grimp", reason="it comes with the extra `dev`")
    graph = grimp.build_graph("pandalus", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert "pandalus.runs.run" in imports["pandalus.cli.fit"]  # which is under TYPE_CHECKING
    graphlib.TopologicalSorter(imports).prepare()  # its error names the modules of a circle
