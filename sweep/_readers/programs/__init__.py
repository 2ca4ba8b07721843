"""Python functions and pasted scripts become equations, by following what they do to symbolic values.

A function is called. A script is only interpreted, so no text of a user's is ever executed.
"""

from .functions import translate_function
from .scripts import translate_script
from .translation import Names, Translation

__all__ = ["Names", "Translation", "translate_function", "translate_script"]
