"""Run every tutorial, or those that are named. With --store, keep the new output in the files."""

import os
import re
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

os.environ.pop("MPLBACKEND", None)  # It would keep the figures out of the output.
named = [Path(word) for word in sys.argv[1:] if word != "--store"]
for path in named or sorted((Path(__file__).parent.parent / "tutorials").glob("*.ipynb")):
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        resources = {"metadata": {"path": folder}}
        NotebookClient(notebook, timeout=600, record_timing=False, resources=resources).execute()
    if "--store" in sys.argv:
        for cell in notebook.cells:
            if cell.cell_type == "code":  # Progress bars mean nothing once they are over.
                cell.outputs = [out for out in cell.outputs if "\r" not in out.get("text", "")]
                for out in (out for out in cell.outputs if "text" in out):
                    out.text = re.sub(r"\S*ipykernel_\S+ ", "", out.text)  # A warning's file.
        nbformat.write(notebook, path)
    print(f"ran {path.name}")
