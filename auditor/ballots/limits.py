"""How large a ballot file may be. Each limit is far above real use, and checked before it costs time."""

MAX_BYTES = 256 * 2**20
"""Of a file, and of a workbook once it is unpacked."""
MAX_GOODS = 10_000
MAX_AGENTS = 10**15
"""Below 2**53, so that sums of counts are exact as 64-bit integers and as floats."""
MAX_NAME = 500
MAX_COLUMNS = 16_384
MAX_CELLS = 20_000_000
MAX_NESTING = 32
