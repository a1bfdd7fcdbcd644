"""Rebuild the shipped spelling model from wordfreq: `python -m arabseg_gui.training.neural.spelling`."""

from wordfreq import get_frequency_dict

from arabseg_gui.core.paths import resource
from arabseg_gui.methods.neural.language import MODEL_FILE, Spelling
from arabseg_gui.methods.weights import save_arrays
from arabseg_gui.training.synthesis.texts import load_vocabulary

_WORDS = 250_000
_FLATTENING = 0.8  # handwriting collections hold more rare words than the web does


def main() -> None:
    frequency = get_frequency_dict("ar")
    words = {word: frequency[word] for word in ("و", *load_vocabulary(size=_WORDS)) if word in frequency}
    rarest = min(words.values())
    spelling = Spelling.of({word: (share / rarest) ** _FLATTENING for word, share in words.items()})
    record = {
        "method": "spelling",
        "data": "wordfreq's Arabic list",
        "licence": "CC-BY-SA-4.0",
        "fitted_on": [],
    }
    save_arrays(resource("models", MODEL_FILE), spelling.arrays(), record)


if __name__ == "__main__":
    main()
