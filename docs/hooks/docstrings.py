"""A Griffe extension for the page of the Python API."""

import griffe


class ExamplesAsCode(griffe.Extension):
    """Griffe shows a doctest as code only under the heading `Examples`."""

    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.docstring:
            obj.docstring.value = obj.docstring.value.replace("\nExample:\n", "\nExamples:\n")
