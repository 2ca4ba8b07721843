"""Going on in a store that a release with other rules for its results began."""

import json
from dataclasses import replace

import numpy as np

from sweep._store.files import Folder
from sweep._store.layout import BEGUN_AS_KEY, FORMAT_KEY, FORMAT_VERSION, Array, Layout
from sweep._store.metadata import ROOT, Root

MIXED = (
    "An earlier release began this store, and the tiles that it finished keep its R0 and labels. It left more outcomes "
    "undecided, called an extinct population disease_free, and gave a growing one no R0. For one set of rules "
    "throughout, run the sweep again with --overwrite."
)


def revised(root: Root, layout: Layout) -> list[Array]:
    """The arrays that this release computes by other rules than those of the store's format."""
    return [array for array in layout.arrays.values() if array.since_format > int(root.attrs[FORMAT_KEY])]


def as_begun(root: Root, layout: Layout) -> Layout:
    """Without the variables that did not apply to this spec when the store was begun, and with its type of text."""
    begun = int(root.attrs.get(BEGUN_AS_KEY, root.attrs[FORMAT_KEY]))
    kept = {name: a for name, a in layout.arrays.items() if a.since_format <= begun or a.name in root.arrays}
    coordinates = tuple(
        replace(each, values=each.values.astype(np.dtypes.StringDType()))
        if root.arrays.get(each.name, {}).get("data_type") == "string" and each.values.dtype.kind == "U"
        else each
        for each in layout.coordinates
    )
    return replace(layout, arrays=kept, coordinates=coordinates)


def mark_as_mixed(folder: Folder, document: bytes, arrays: list[Array]) -> None:
    """Add the new labels' meanings, and raise the format so that no earlier release goes on here.

    Parts that do this at the same time write the same bytes. The root goes last, so a stop leaves it all to do again.
    """
    root = json.loads(document)
    for array in arrays:
        metadata = root["consolidated_metadata"]["metadata"][array.name]
        metadata["attributes"] |= array.attrs
        folder.write(f"{array.name}/{ROOT}", json.dumps(metadata, indent=2).encode())
    root["attributes"] |= {BEGUN_AS_KEY: root["attributes"][FORMAT_KEY], FORMAT_KEY: FORMAT_VERSION}
    folder.write(ROOT, json.dumps(root, indent=2).encode(), sync=True)
