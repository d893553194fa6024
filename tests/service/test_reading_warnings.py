"""What the reader guessed or passed over is named."""

from tests.support.registers import read

HEADER, DATES = "occurrence_date,report_date,paid", "2021-01-05,2021-02-01"


def codes(file, **options):
    _, reading = read(file, **options)
    return {notice.code for notice in reading.warnings}


def test_a_column_that_looks_like_an_absent_one_is_named():
    assert "column_not_read" in codes(f"{HEADER},Internal status flag\n{DATES},10,closed\n")
    assert "column_not_read" not in codes(f"{HEADER},Handler\n{DATES},10,AB\n")


def test_money_is_noticed_under_a_header_that_comes_again():
    for first, is_named in ("{}.5", True), ("0", False):
        rows = "".join(f"{DATES},{100 + 7 * row},{first.format(row * 3 % 11)},0\n" for row in range(30))
        assert ("column_not_read" in codes(f"{HEADER},Recovery,Recovery\n{rows}")) == is_named


def test_a_code_page_that_was_inferred_is_named():
    file = f"{HEADER},segment_region\n{DATES},10,Московская область\n{DATES},10,Краснодарский край\n"
    assert "encoding_inferred" in codes(file.encode("cp1251"))
    assert "encoding_inferred" not in codes(file.encode("cp1251"), encoding="windows-1251") | codes(file)


def test_skipped_rows_are_counted_with_their_amount():
    _, reading = read(f"{HEADER}\n{DATES},10\n2021-01-05,never,7.5\n", on_invalid="skip")
    (message,) = (notice.message for notice in reading.warnings if notice.code == "skipped_rows")
    assert "1 of 2 in claims" in message and "7.50" in message
