"""Makes the page's calls without a server, and unpacks their answers as the browser does."""

import json
import struct

import numpy as np

from components import application
from components.panel.draft import Draft
from service.files import load_model


def unpack(packed):
    (length,) = struct.unpack_from("<I", packed)

    def array(entry):
        if "$array" not in entry:
            return entry
        count, start = int(np.prod(entry["shape"])), 4 + length + entry["offset"]
        assert start % 8 == 0
        return np.frombuffer(packed, entry["$array"], count, start).reshape(entry["shape"])

    return json.loads(packed[4 : 4 + length], object_hook=array)


def packed_answer(name, /, **body):
    call = application.calls.CALLS[name]
    return call.run(call.read(body))


def answer(name, /, **body):
    return unpack(packed_answer(name, **body))


def shown(study, **body):
    """The props that a study gives its page, by id."""
    return dict(answer("show_study", name=study, **body)["updates"])


def draft(preset="atherosclerosis", **changes):
    """A preset as the panel holds it. A table among the changes is laid over the preset's."""
    data = Draft.of(load_model(preset)).model_dump()
    return data | {k: data[k] | v if isinstance(v, dict) else v for k, v in changes.items()}
