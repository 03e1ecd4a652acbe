import pytest


@pytest.fixture
def spec_file(tmp_path):
    """Writes a spec and gives its path."""

    def write(text, name="mine.yaml"):
        path = tmp_path / name
        path.write_text(text, encoding="utf-8")
        return path

    return write


@pytest.fixture(params=["highs", "cplex"])
def solver(request):
    if request.param == "cplex":
        pytest.importorskip("cplex")
    return request.param
