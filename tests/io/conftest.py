import pytest


@pytest.fixture
def save(tmp_path):
    """Write text or bytes under a name, in a folder with a space and non-ASCII letters in its own."""
    folder = tmp_path / "Messungen für λ"
    folder.mkdir()

    def write(name, content):
        path = folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
