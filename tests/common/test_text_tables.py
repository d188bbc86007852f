import pytest

from h2decomp.common.text_tables import format_amount, format_number, table_lines


def test_text_is_aligned_left_and_numbers_right_without_trailing_spaces():
    rows = [["park", "kind", "MW"], ["a", "solar", "1,200"], ["coastal", "wind", ""]]
    assert table_lines(rows, text_columns=2) == [
        "park     kind      MW",
        "a        solar  1,200",
        "coastal  wind",
    ]


@pytest.mark.parametrize(("value", "text"), [(None, "-"), (float("nan"), "-"), (-1e-9, "0.00")])
def test_missing_values_and_negative_zeros_are_not_shown_as_numbers(value, text):
    assert format_number(value, ".2f") == text


def test_smaller_amounts_get_more_decimals():
    assert list(map(format_amount, [1234.5, 4.321, 0.004321, 0])) == [
        "1,234",
        "4.32",
        "0.0043",
        "0",
    ]
