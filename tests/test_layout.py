from tests.servers import ROOT


def test_few_modules_are_loose_and_no_folder_is_a_heap():
    def count(folder):
        return sum(path.stem != "__init__" for path in folder.glob("*.py"))

    solvers = ROOT / "solvers"
    assert count(solvers) <= 7
    assert [path.parent for path in solvers.rglob("__init__.py") if count(path.parent) > 16] == []
