import pytest

import cimfpga


@pytest.fixture
def read(tmp_path):
    """`read_table` of a file with this content."""

    def read(content, columns=None, **options):
        path = tmp_path / "data"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return cimfpga.read_table(path, columns, **options)

    return read
