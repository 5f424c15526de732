import numpy as np
import pandas as pd
import pytest

from tests.golden.comparing import differences

TABLE = pd.DataFrame({"price": [np.nan, 50.0], "profit": [1.0, 0.1]})
CHANGES = [
    (TABLE, None),
    (TABLE.assign(profit=[1.0, np.nextafter(0.1, 1)]), "column profit, row 2: 0.1 != 0.10000000000000002"),
    (TABLE[["profit", "price"]], "column 1 is named price != profit"),
    (None, "only in the first"),
]


def recording(folder, file, table):
    (folder / "case").mkdir(parents=True)
    if table is not None:
        write = table.to_csv if file.endswith(".csv") else table.to_parquet
        write(folder / "case" / file, index=False)
    return folder


@pytest.mark.parametrize("file", ["table.csv", "table.parquet"])
@pytest.mark.parametrize(("changed", "finding"), CHANGES, ids=["same", "last digit", "order", "missing"])
def test_compare_names_what_differs(tmp_path, file, changed, finding):
    lines = differences(
        recording(tmp_path / "one", file, TABLE), recording(tmp_path / "other", file, changed)
    )
    assert [line.replace("'", "") for line in lines] == ([f"case: {file}: {finding}"] if finding else [])
