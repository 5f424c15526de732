"""Golden runs: show that two versions of the code give the same results, to the last digit.

    python -m tests.golden against REVISION
    python -m tests.golden record OUT_DIR [--tree PATH] [--only PATTERN] [--jobs N] [--studies N]
    python -m tests.golden compare DIR_A DIR_B

The cases in `cases/` are those of this tree, and the code of `--tree` carries them out. So they use the
released interface alone: the command, and the names in each package's `__all__`.

A recording has a folder for each case, with its exit status, its output and every file that it wrote.
Only this is left out:

- the path of the temporary folder, and the port of the stand-in service;
- the time of a download, and the cache of downloads;
- the SHA-256 of a file that the case wrote. The file's name stands in, and the file itself is compared;
- of a Parquet file, all but its table, its schema and the sizes of its row groups;
- of a workbook, all but its sheets' names and its cells' values.

Compare only recordings of one machine and one set of libraries. The tool needs `fork`, which Windows lacks.
"""
