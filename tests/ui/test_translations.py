import string

import pytest

from arabseg_gui.core.params import describe
from arabseg_gui.core.trace import Trace
from arabseg_gui.evaluation.rates import RATES
from arabseg_gui.imaging.loader import load_image
from arabseg_gui.imaging.word import Preprocessing, WordImage
from arabseg_gui.methods import registry
from arabseg_gui.ui.toolkit import i18n
from tests.ui import phrases

ARABIC = i18n.catalogue("ar")


def missing(shown):
    return sorted(text for text in shown if text not in ARABIC and any(map(str.islower, text)))


@pytest.mark.parametrize("find", [phrases.of_the_interface, phrases.of_traces_and_forms, phrases.of_messages])
def test_every_phrase_in_the_source_is_translated(find):
    assert len(find()) > 50
    assert missing(find()) == []


@pytest.mark.parametrize("method", registry.METHODS)
def test_all_that_a_method_shows_is_translated(method, folder):
    trace = Trace()
    registry.run_method(method, WordImage(load_image(folder / "a.png").pixels), text="منم", trace=trace)
    specs = describe(registry.params_type(method)) + describe(Preprocessing)
    shown = {text for spec in specs for text in (spec.label, spec.help, *spec.choices)}
    shown |= {part.name for part in (*trace.stages, *trace.profiles, *trace.layers)}
    shown |= {name for stage in trace.stages for name in stage.legend}
    for candidate in trace.candidates:
        shown |= {candidate.rule, *candidate.numbers, *(layer.name for layer in candidate.layers)}
        shown |= {value for value in candidate.numbers.values() if isinstance(value, str)}
    assert missing(shown) == []


def test_the_rates_are_translated():
    assert missing({text for rate in RATES.values() for text in (rate.group, rate.name, rate.of)}) == []


def test_translations_keep_their_fields():
    def fields(text):
        return sorted((name, spec) for _, name, spec, _ in string.Formatter().parse(text) if name is not None)

    assert [english for english, arabic in ARABIC.items() if fields(english) != fields(arabic)] == []


def test_a_message_is_translated_around_its_details(monkeypatch):
    monkeypatch.setattr(i18n, "_language", "ar")
    message = i18n.tr_message("{a}.json cannot be saved: No space left on device")
    assert message == "تعذّر حفظ \u2068{a}.json\u2069: \u2068لا مساحة متبقية على القرص\u2069"
