"""The directory of a run that was given none."""

import io
import os
import shutil
import tempfile
import weakref
import zipfile
from collections.abc import Callable
from pathlib import Path


class Temporary:
    """A directory that lasts as long as this object. A copy or a pickle takes the files along, to a directory of its own."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="drover-")).absolute()
        self.remove = weakref.finalize(self, remove, self.path, os.getpid())

    def __reduce__(self) -> tuple[Callable[[bytes, str], "Temporary"], tuple[bytes, str]]:
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for file in [*self.path.glob("*"), *self.path.glob("inputs/**/*")]:
                if file.is_file():
                    archive.write(file, file.relative_to(self.path))
        return unpack, (packed.getvalue(), str(self.path))


def remove(path: Path, owner: int) -> None:
    if os.getpid() == owner:  # and not a fork of it
        shutil.rmtree(path, ignore_errors=True)


def unpack(packed: bytes, origin: str) -> Temporary:
    temporary = Temporary()
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        archive.extractall(temporary.path)
    problem = temporary.path / "problem.toml"
    problem.write_bytes(problem.read_bytes().replace(os.fsencode(origin), bytes(temporary.path)))
    return temporary
