import copy
import errno
import json
import pickle
from pathlib import PurePosixPath

import numpy as np
import pytest

from arabseg_gui.core.editing import EditError
from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.messages import Message, from_json, to_json


def nested():
    inner = EditError("{count} cut is off", plural="{count} cuts are off", count=np.int64(3))
    return EditError("{path}: {cause}", path=PurePosixPath("{a}/b.png"), cause=inner)


@pytest.mark.parametrize(
    "carry",
    [
        str,
        lambda error: str(pickle.loads(pickle.dumps(error))),
        lambda error: pickle.loads(pickle.dumps(str(error))),
        lambda error: copy.deepcopy(str(error)),
        lambda error: str(ArabsegError(str(error))),
        lambda error: from_json(json.loads(json.dumps(to_json(str(error))))),
    ],
)
def test_a_message_keeps_its_values_however_it_travels(carry):
    message = carry(nested())
    assert message == "{a}/b.png: 3 cuts are off"
    assert (message.template, message.values["path"]) == ("{path}: {cause}", "{a}/b.png")
    cause = message.values["cause"]
    assert (cause.template, cause.values) == ("{count} cut is off", {"count": 3})


def test_an_error_still_takes_what_any_exception_takes():
    assert str(ArabsegError("a {brace}")) == "a {brace}"
    assert str(ArabsegError()) == ""
    assert ArabsegError("a", 2).args == ("a", 2)


def test_one_is_singular():
    assert Message("{count} cut", plural="{count} cuts", count=1) == "1 cut"


def test_a_system_error_gives_its_cause_alone():
    error = OSError(errno.EACCES, "Permission denied", "/a/b")
    assert Message("not saved: {cause}", cause=error) == "not saved: Permission denied"
