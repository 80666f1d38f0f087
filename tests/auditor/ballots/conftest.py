import pytest

from auditor import read_ballots


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, name="ballots.csv", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_ballots(path, **options)

    return write_and_read
