"""Mistakes in a user's drivers and callback that need no board to be found."""

import pytest

from support.flashing import write_config
from tercet_host.config import load_config
from tercet_host.flash.program import check_user_code
from tercet_sim.errors import TercetError

CALL = '{{ kind = "call", function = "my:read" }}'


def check(folder, files, **options):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    config = load_config(write_config(folder, **(options or {"source": CALL})))
    return check_user_code(config, folder)


@pytest.mark.parametrize(
    "source",
    [
        "def read(): pass",
        "class read: pass",
        "other, read = 1, print",
        "from chip import *",
        "from chip import value as read",
        "if 1:\n def read(): pass",
        "try:\n from chip import read\nexcept ImportError:\n pass",
        "for read in [print]: pass",
        "def start():\n global read\n read = print",
        "def __getattr__(name): return print",
        "globals()['re' + 'ad'] = print",
        "import my\nmy.read = print",
    ],
)
def test_any_way_of_binding_a_function_is_accepted(tmp_path, source):
    assert check(tmp_path, {"my.py": source}) == []


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"my.py": "def reed(): pass"}, "my:read, but my.py has no 'read'; did you mean 'reed'"),
        ({"lib/my.py": "class Chip:\n def read(self): pass"}, "the choices are Chip"),
        ({"my.py": "def f(self):\n read = self.read = 1"}, "the choices are f"),
        ({"my/__init__.py": "", "my.py": "read = print"}, "__init__.py has no 'read'; define it"),
        ({"my.py": "def read(:"}, "my.py, line 1"),
    ],
)
def test_a_function_that_is_not_there_is_refused(tmp_path, files, message):
    with pytest.raises(TercetError, match=message):
        check(tmp_path, files)


def test_the_callback_is_checked_too(tmp_path):
    with pytest.raises(TercetError, match="did you mean 'step'"):
        check(tmp_path, {"act.py": "def step(r): pass"}, more='[board]\ncallback = "act:stp"')


def test_a_module_that_is_absent_is_only_mentioned_and_a_compiled_one_is_trusted(tmp_path):
    (sentence,) = check(tmp_path, {})
    assert "the module my must be on the board" in sentence
    assert check(tmp_path, {"my.mpy": "M"}) == []
