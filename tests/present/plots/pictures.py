"""Drawing a dataset, and reading the picture back."""

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import sweep


def draw(ds, **options):
    return sweep.plot(ds, ax=Figure(layout="constrained").add_subplot(), **options)


def colours(ax, *points):
    """The rendered red, green and blue at some data coordinates."""
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    image = np.asarray(canvas.buffer_rgba())[::-1, :, :3] / 255
    return [image[int(y), int(x)] for x, y in ax.transData.transform(points)]


def lines(ax, label):
    return [line.get_xydata() for line in ax.lines if line.get_label() == label]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]
