"""The rows of a DataFrame: of pandas with its index, and of Polars and Arrow through Narwhals."""

import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...model.numbers import unwidened
from ..instance import Instance, listing
from .grid import Row, check_size, collect
from .table import TableOptions, read_table


def read_frame(frame: Any, options: TableOptions) -> Instance:
    """Return the items of a frame, whose rows are numbered from 0."""
    is_pandas = hasattr(frame, "iloc") and hasattr(frame, "columns")
    titles, columns = _pandas_columns(frame) if is_pandas else _other_columns(frame)
    instance = read_table([Row(-1, titles), *collect(enumerate(zip(*columns)))], options, titled=True)
    if is_pandas and instance.names is None:
        labels = list(frame.index[instance.row_numbers])
        if all(isinstance(each, numbers.Integral) for each in labels) and labels != [*range(len(labels))]:
            instance.notes.append(
                f"the items are numbered 0, 1, 2 and so on, and not by their index, which is "
                f"{listing(map(str, labels), 3)}; so frame.loc[list(solution.names)] would pick other rows. "
                "Give name=, or leave out unwanted rows first and call frame.reset_index(drop=True)"
            )
    return instance


def _pandas_columns(frame: Any) -> tuple[list[object], list[Iterable[object]]]:
    check_size(*frame.shape)
    titles = list(frame.columns)
    columns = [frame.iloc[:, i] for i in range(len(titles))]
    for level, title in enumerate(frame.index.names):
        index = frame.index.get_level_values(level)
        is_text = getattr(index, "categories", index).inferred_type == "string"
        if title not in titles and (title is not None or is_text):
            titles.insert(0, "index" if title is None else title)
            columns.insert(0, index)
    return titles, list(map(_pandas_cells, columns))


def _pandas_cells(column: Any) -> Iterable[object]:
    # Through `array`, a nullable integer is not made a float.
    cells = unwidened(column.array, column.dtype)
    return [None if gap else cell for cell, gap in zip(cells, column.isna())]


def _other_columns(native: Any) -> tuple[list[object], list[Iterable[object]]]:
    import narwhals

    if type(native).__name__ == "RecordBatch":  # of Arrow; Narwhals takes it only as a stream
        native = narwhals.from_arrow(native, backend="pyarrow").to_native()
    frame = narwhals.from_native(native, pass_through=True)
    if isinstance(frame, narwhals.LazyFrame):
        raise TypeError("frame is lazy; collect it first, so that its rows have an order")
    if not isinstance(frame, narwhals.DataFrame):
        raise TypeError(f"frame must be a DataFrame of pandas, Polars or Arrow, not {type(native).__name__}")
    check_size(*frame.shape)
    columns: list[Iterable[object]] = []
    for column in map(frame.get_column, frame.columns):
        own = column.to_native()
        cells = unwidened(
            column.to_list(), own.dtype if hasattr(own, "dtype") else getattr(own, "type", None)
        )
        columns.append([None if isinstance(c, float | np.floating) and np.isnan(c) else c for c in cells])
    return list(frame.columns), columns
