import pytest


@pytest.fixture
def saved(tmp_path):
    """Write text or bytes under a name, and give the path."""

    def save(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def line(saved):
    """The network a - b - c."""
    return saved("line.csv", "from,to\na,b\nb,c\n")
