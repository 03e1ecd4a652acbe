"""A small folder of orders, and what an outside program sees of its tables."""

import errno
import html
import os
import sys
import time
from contextlib import contextmanager

import duckdb
import pytest
import yaml

from ccmlbp_linopy.experiments.experiment import load_experiment
from ccmlbp_linopy.orders.packer import Packer
from ccmlbp_linopy.storage.store import Store

BINS = "level,name,capacity,size,cost,weight\n1,box,10,10,{},0.5\n2,van,30,30,100,900\n"
DAY = 24 * 3600


def lamps(quantity):
    """Two go in a box, and six in a van."""
    return f"name,size,quantity,weight,class\nlamp,4,{quantity},2,lighting\n"


PIANO = "name,size\npiano,99\n"
JUNK = "colour;taste\nred;sweet\n"


@contextmanager
def held_open(path):
    """As a spreadsheet program has it on Windows. Other systems are made to refuse what Windows does."""

    def refusing(operation):
        def guarded(*paths, **keys):
            if any(path.is_relative_to(named) for named in paths):
                raise PermissionError(errno.EACCES, "The file is being used by another process", str(path))
            return operation(*paths, **keys)

        return guarded

    with path.open("rb"), pytest.MonkeyPatch.context() as patch:
        for name in () if sys.platform == "win32" else ("replace", "rename", "unlink", "remove"):
            patch.setattr(os, name, refusing(getattr(os, name)))
        yield


class Folder:
    def __init__(self, path, pool=None):
        self.path, self.data, self.pool = path, path / "data", pool
        (path / "orders").mkdir(parents=True)
        self.configure()
        self.price(1)

    def configure(self, orders=None, **keys):
        source = {"files": "orders/*", "bins": "bins.csv"} | (orders or {})
        (self.path / "daily.yaml").write_text(yaml.safe_dump({"orders": source} | keys))

    def write(self, name, text, age=3600):
        (path := self.path / name).parent.mkdir(exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return self.backdate(path, age)

    def backdate(self, path, age=3600):
        os.utime(path, (time.time() - age,) * 2)
        return path

    def order(self, name, text, age=3600):
        return self.write(f"orders/{name}", text, age)

    def price(self, box):
        return self.write("bins.csv", BINS.format(box))

    @property
    def experiment(self):
        return load_experiment(self.path / "daily.yaml")

    def packer(self, quiet_seconds=0.01, **options):
        return Packer(self.experiment, Store(self.data, "daily"), self.pool, "run", quiet_seconds, **options)

    def run(self, **options):
        """The names of the orders that were packed or tried."""
        return sorted(order["order_name"] for order in self.packer(**options).take_in().tried)

    def rows(self, columns, table="orders"):
        with duckdb.connect() as connection:
            return connection.sql(
                f"SELECT {columns} FROM '{self.data}/{table}/**/*.parquet' ORDER BY ALL"
            ).fetchall()

    def column(self, name):
        return dict(self.rows(f"order_name, {name}"))

    @property
    def report(self):
        return self.data / "reports/daily/index.html"

    @property
    def page(self):
        return html.unescape(self.report.read_text(encoding="utf-8"))

    def stored(self):
        """All that is kept of the orders, byte for byte."""
        kinds = ("orders", "loads", "contents", "left", "order_files", "reports/daily/orders")
        paths = (path for kind in kinds for path in (self.data / kind).rglob("*") if path.is_file())
        return {path: path.read_bytes() for path in paths}

    def assert_consistent(self):
        """The tables, the lists and the stored packings all tell of the same solves."""
        packed = self.rows("order_name, solve_id, cost, n_items, page")
        packed = [row for row in packed if row[2] is not None]
        assert len({name for name, *_ in packed}) == len(packed)
        by_order = "DISTINCT order_name, solve_id, sum({}) OVER (PARTITION BY order_name)"
        left = {
            name: rest for name, *rest in self.rows("order_name, ifnull(left_cost, 0), ifnull(n_left, 0)")
        }
        packed = [
            (name, solve, cost - left[name][0], n - left[name][1], page)
            for name, solve, cost, n, page in packed
        ]
        assert self.rows(by_order.format("cost"), "loads") == [row[:3] for row in packed]
        assert self.rows(by_order.format("quantity"), "contents") == [(*row[:2], row[3]) for row in packed]
        assert self.rows(by_order.format("quantity"), "left") == [
            (*row[:2], left[row[0]][1]) for row in packed if left[row[0]][1]
        ]
        assert {row[1:2] for row in packed} <= set(self.rows("solve_id", "packings"))
        assert set(self.data.glob("reports/daily/orders/*/*.html")) == {self.data / row[4] for row in packed}
        for *_, n_items, page in packed:
            assert (self.data / page).with_name("packing.csv").read_text().count("\n0,") == n_items
