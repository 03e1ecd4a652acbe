import pandas as pd

from ccmlbp_linopy.benchmark.statistics import summarise
from ccmlbp_linopy.storage.schema import from_frame
from ccmlbp_linopy.storage.summary_schema import SUMMARIES


def test_the_declared_columns_are_those_that_a_benchmark_writes():
    written = summarise(pd.DataFrame(), pd.DataFrame(), pd.DataFrame())
    names = {table: from_frame(frame).schema.names for table, frame in written.items()}
    assert names == {table: schema.names for table, schema in SUMMARIES.items()}
