from hypothesis import given
from hypothesis import strategies as st

from ccmlbp_linopy.files.safe_text import spreadsheet_safe, terminal_safe, undo_spreadsheet_safe


@given(st.text("'=+-@ \t\r\na", max_size=5))
def test_the_guard_stops_formulas_and_can_be_undone(text):
    guarded = spreadsheet_safe(text)
    assert not guarded.lstrip().startswith(("=", "+", "-", "@"))
    assert undo_spreadsheet_safe(guarded) == text


def test_plain_text_is_left_alone():
    assert spreadsheet_safe("a=b") == "a=b"
    assert terminal_safe("Café 日本") == "Café 日本"


def test_control_characters_are_shown_not_obeyed():
    assert terminal_safe("\x1b[2Ja\nb\u202e") == r"\x1b[2Ja\nb\u202e"
