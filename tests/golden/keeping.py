"""Copies what a case wrote into the recording, without what differs between any two runs."""

import hashlib
import re
import shutil

BINARY = (".parquet", ".xlsx")
STAND_INS = {
    rb"127\.0\.0\.1:\d+": b"127.0.0.1:<port>",
    rb'(?<="fetched": ")[^"]+': b"<time>",
}


def keep(folder, target, scratch):
    files = [path for path in sorted(folder.rglob("*")) if path.is_file() and not path.is_symlink()]
    names = {hashlib.sha256(file.read_bytes()).hexdigest(): file.name for file in files}
    for file in files:
        copy = target / file.relative_to(folder)
        copy.parent.mkdir(parents=True, exist_ok=True)
        if file.suffix in BINARY:
            shutil.copyfile(file, copy)
        else:
            copy.write_bytes(steady(file.read_bytes(), scratch, names))


def steady(text, scratch, names):
    """`names` has the name of each written file, by its SHA-256."""
    text = text.replace(bytes(scratch), b"<scratch>")
    for digest, name in names.items():
        text = text.replace(digest.encode(), f"<SHA-256 of {name}>".encode())
    for pattern, stand_in in STAND_INS.items():
        text = re.sub(pattern, stand_in, text)
    return text
