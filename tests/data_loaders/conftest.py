import openpyxl
import pytest

import macrozoo as mz


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, **options):
        (tmp_path / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return mz.read_table(tmp_path / "t.csv", **options)

    return write_and_read


@pytest.fixture
def read_sheets(tmp_path):
    def write_and_read(sheets, **options):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "t.xlsx")
        return mz.read_table(tmp_path / "t.xlsx", **options)

    return write_and_read
