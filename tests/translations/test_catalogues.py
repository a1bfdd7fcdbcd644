import pickle
import string
from collections import Counter

import pytest

from arabseg_gui.core.errors import ArabsegError
from arabseg_gui.core.messages import Message
from arabseg_gui.core.params import describe
from arabseg_gui.core.paths import sample_folder
from arabseg_gui.core.trace import Trace
from arabseg_gui.evaluation.rates import RATES
from arabseg_gui.imaging.io.loader import load_image
from arabseg_gui.imaging.word import Preprocessing, WordImage
from arabseg_gui.methods import registry
from arabseg_gui.ui.toolkit import i18n
from tests.translations import catalogues, phrases

ENTRIES = [entry for area in catalogues.read().values() for entry in area]


@pytest.fixture
def arabic(monkeypatch):
    monkeypatch.setattr(i18n, "_language", "ar")


def untranslated(shown):
    return sorted(text for text in shown if any(map(str.islower, text)) and i18n.tr_message(text) == text)


def test_no_phrase_is_missing():
    assert len(phrases.shown()) > 500
    assert [f"{phrase.path}: {phrase.text}" for phrase in catalogues.missing(ENTRIES)] == []


def test_no_translation_is_obsolete_or_given_twice():
    assert catalogues.obsolete(ENTRIES) == []
    assert [text for text, times in Counter(entry.msgid for entry in ENTRIES).items() if times > 1] == []


def test_messages_are_templates():
    assert phrases.finished_too_soon() == []


def test_translations_keep_their_fields():
    def fields(text):
        return {(name, spec) for _, name, spec, _ in string.Formatter().parse(text) if name is not None}

    def sound(entry):
        if not entry.msgid_plural:
            return fields(entry.msgstr) == fields(entry.msgid)
        wanted = fields(entry.msgid_plural)
        but_count = {field for field in wanted if field[0] != "count"}  # none, one and two need no figure
        return len(entry.msgstr_plural) == catalogues.FORMS and all(
            (wanted if form > 2 else but_count) <= fields(text) <= wanted
            for form, text in entry.msgstr_plural.items()
        )

    assert [entry.msgid for entry in ENTRIES if not sound(entry)] == []


@pytest.mark.parametrize("method", registry.METHODS)
def test_all_that_a_method_shows_is_translated(method, arabic):
    trace = Trace()
    image = WordImage(load_image(sample_folder() / "synthetic-01.png").pixels)
    registry.run_method(method, image, text="مستشفى", trace=trace)
    specs = describe(registry.params_type(method)) + describe(Preprocessing)
    shown = {text for spec in specs for text in (spec.label, spec.help, *spec.choices)}
    shown |= {part.name for part in (*trace.stages, *trace.profiles, *trace.layers)}
    shown |= {name for stage in trace.stages for name in stage.legend}
    for candidate in trace.candidates:
        shown |= {candidate.rule, *candidate.numbers, *(layer.name for layer in candidate.layers)}
        shown |= {value for value in candidate.numbers.values() if isinstance(value, str)}
    assert untranslated(shown) == []


def test_the_rates_are_translated(arabic):
    assert untranslated({text for rate in RATES.values() for text in (rate.group, rate.name, rate.of)}) == []


def test_an_error_from_another_process_is_translated_with_its_cause(arabic):
    cause = OSError(28, "No space left on device")
    error = ArabsegError("the model {path} cannot be read: {cause}", path="{a}: Skip", cause=cause)
    assert i18n.tr_message(pickle.loads(pickle.dumps(str(error)))) == (
        "تعذّرت قراءة النموذج \u2068{a}: Skip\u2069: \u2068لا مساحة متبقية على القرص\u2069"
    )


def test_a_value_that_happens_to_be_a_phrase_is_left_alone(arabic):
    assert "Skip" in i18n.tr("Saved as {name}.", name="Skip")
    assert i18n.tr_message("") == ""


@pytest.mark.parametrize(
    ("count", "wording"),
    [
        (1, "محرف واحد"),
        (2, "محرفين"),
        (7, "7 محارف"),
        (60, "60 محرفًا"),
        (100, "100 محرف "),
        (103, "103 محارف"),
    ],
)
def test_the_count_chooses_among_arabics_plural_forms(arabic, count, wording):
    phrase = "a parameter set needs a name of 1 to {count} characters that is not a method's"
    assert wording in i18n.tr(phrase, count=count)


def test_english_has_its_plural_too():
    message = pickle.loads(pickle.dumps(Message("{count} cut", plural="{count} cuts", count=2)))
    assert i18n.tr_message(message) == "2 cuts"
    assert i18n.tr("{count} cut", plural="{count} cuts", count=1) == "1 cut"
