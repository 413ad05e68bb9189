"""Counts written in many layouts and containers, by libraries other than those that read them."""

import csv
import gzip
import io
import json
import zipfile

import h5py
import numpy as np
import pandas as pd
import scipy.io


def as_csv(rows, delimiter=","):
    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows(rows)
    return text.getvalue().encode()


def as_xlsx(rows, **other_sheets):
    import openpyxl

    book = openpyxl.Workbook()
    for name, its_rows in {"run": rows, **other_sheets}.items():
        sheet = book.create_sheet(name)
        for row in its_rows:
            sheet.append([None if cell == "" else cell for cell in row])
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def as_xls(rows):
    import xlwt

    book = xlwt.Workbook()
    sheet = book.add_sheet("run")
    for r, row in enumerate(rows):
        for c, cell in enumerate(row):
            sheet.write(r, c, cell)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def as_ods(rows):
    pd.DataFrame(rows).to_excel(stream := io.BytesIO(), engine="odf", header=False, index=False)
    return stream.getvalue()


def as_json(tree):
    return json.dumps(tree, default=np.ndarray.tolist).encode()


def as_mat(tree):
    scipy.io.savemat(stream := io.BytesIO(), tree, do_compression=True)
    return stream.getvalue()


def as_npz(tree):
    np.savez(stream := io.BytesIO(), **tree)
    return stream.getvalue()


def as_hdf5(tree):
    with h5py.File(stream := io.BytesIO(), "w") as file:
        for name, value in tree.items():
            file[f"run/{name}"] = value
    return stream.getvalue()


def as_mat73(tree):
    """As MATLAB writes it: axes reversed, and each string of a cell array behind a reference."""
    with h5py.File(stream := io.BytesIO(), "w", userblock_size=512) as file:

        def store(name, value, kind):
            file[name] = np.atleast_2d(value).T
            file[name].attrs["MATLAB_class"] = np.bytes_(kind)
            return file[name].ref

        for name, value in tree.items():
            if isinstance(value[0], str):
                codes = [np.array([*map(ord, text)], dtype=np.uint16) for text in value]
                references = [
                    store(f"#refs#/{name}{k}", each, "char") for k, each in enumerate(codes)
                ]
                store(name, np.array(references, dtype=h5py.ref_dtype), "cell")
            else:
                store(name, np.array(value, dtype=float), "double")
    return b"MATLAB 7.3 MAT-file".ljust(512) + stream.getvalue()[512:]


def as_zip(files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


WRAPPINGS = {
    "plain": lambda raw: raw,
    "gzip": gzip.compress,
    "zip": lambda raw: as_zip(
        {"README.md": "# Run 3", "a/b/run": raw, "a/plot.png": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0"}
    ),
    "zip of gzip": lambda raw: as_zip({"__MACOSX/._run": b"\0\5", "run.gz": gzip.compress(raw)}),
}
