"""From the path or URL that a user gives to the folder that it names."""

import os

from sweep._store.bucket import Bucket
from sweep._store.files import Folder


def folder_at(location: str | os.PathLike[str]) -> Folder:
    return Bucket(location) if isinstance(location, str) and "://" in location else Folder(location)
