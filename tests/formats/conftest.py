import pytest

from ccmlbp_linopy import read_instance


@pytest.fixture
def read(tmp_path):
    """Read an order from the texts of its two tables."""

    def read(items="name,size,class\na,1,x\n", bins="name,capacity\nbox,10\n", **options):
        (tmp_path / "items.csv").write_text(items, encoding="utf-8")
        (tmp_path / "bins.csv").write_text(bins, encoding="utf-8")
        return read_instance(tmp_path / "items.csv", tmp_path / "bins.csv", **options)

    return read
