"""Reads a Parquet file with pyarrow. `records` runs in `capped_child`."""

from collections.abc import Iterator
from typing import Any

_BATCH_ROWS = 4096


def is_parquet(content: bytes) -> bool:
    return content.startswith(b"PAR1") and b"\0" in content[:4096]


def records(content: bytes) -> Iterator[list[object]]:
    """The header, and then each row."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    file = pq.ParquetFile(pa.BufferReader(content))
    zones = (getattr(field.type, "tz", None) for field in file.schema_arrow)
    names = zip(file.schema_arrow.names, zones, strict=True)
    yield [f"{name} [{zone}]" if zone and "/" in zone else name for name, zone in names]
    for batch in file.iter_batches(_BATCH_ROWS, use_threads=False):
        yield from map(list, zip(*map(_cells, batch.columns), strict=True))


def _cells(column: Any) -> list[object]:
    import pyarrow as pa

    if pa.types.is_float64(column.type):
        return [value if value == value else None for value in column.to_pylist()]
    if pa.types.is_floating(column.type) or pa.types.is_decimal(column.type):
        # Through text, so that a single-precision 0.1 stays 0.1.
        texts = column.cast(pa.string()).to_pylist()
        return [None if text in (None, "nan") else float(text) for text in texts]
    if pa.types.is_timestamp(column.type):
        column = column.cast(pa.timestamp("us", column.type.tz), safe=False)
    return list(column.to_pylist())
