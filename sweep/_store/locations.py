"""From the path or URL that a user gives to the folder that it names."""

import os

from sweep._store.files import Folder
from sweep._store.s3.bucket import Bucket


def folder_at(location: str | os.PathLike[str]) -> Folder:
    return Bucket(location) if isinstance(location, str) and "://" in location else Folder(location)
