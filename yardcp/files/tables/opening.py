"""A workbook's sheets. Its format is told by its content, since names are often wrong."""

import io
import zipfile
from pathlib import Path

from yardcp.files.disk import read_bytes
from yardcp.files.tables.sheets import Sheet
from yardcp.files.tables.workbooks import Workbook
from yardcp.model import limits
from yardcp.model.errors import InputError, file_error
from yardcp.model.language import _


def read_workbook(path: Path) -> list[Sheet]:
    content, workbook = read_bytes(path), Workbook(path)
    if not content:
        raise file_error(path, _("is empty"))
    try:
        if content.startswith(b"\xd0\xcf") and "EncryptedPackage".encode("utf-16-le") in content:
            raise ValueError(_("it has a password"))
        if content.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                _read_archive(content, archive, workbook)
        else:
            from yardcp.files.tables.xls_in import read_xls

            read_xls(content, workbook)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A damaged file can raise almost anything, and a panic in Rust is no Exception.
        cause = _(
            "is not a readable {kind} workbook ({detail}); save it again as .xlsx",
            kind=path.suffix.lower(),
            detail=str(error)[:100],
        )
        raise file_error(path, cause) from None
    return workbook.sheets


def _read_archive(content: bytes, archive: zipfile.ZipFile, workbook: Workbook) -> None:
    # Readers stop at each part's declared size, so a false one cannot get past this.
    if sum(part.file_size for part in archive.infolist()) > limits.UNPACKED_WORKBOOK_BYTES:
        limit = limits.UNPACKED_WORKBOOK_BYTES // 2**20
        raise file_error(workbook.path, _("unpacks to more than the limit of {limit} MiB", limit=limit))
    names = archive.namelist()
    if "content.xml" in names:
        from yardcp.files.tables.ods_in import read_ods

        read_ods(
            archive.read("content.xml"), archive.read("styles.xml") if "styles.xml" in names else b"<none/>", workbook
        )
    elif any(name.endswith("workbook.bin") for name in names):
        from yardcp.files.tables.xls_in import read_xlsb

        read_xlsb(content, workbook)
    else:
        from yardcp.files.tables.xlsx_in import read_xlsx

        read_xlsx(content, archive, workbook)
