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
    vocabulary = ["و", *load_vocabulary(size=_WORDS)]  # و ("and") is often written as a word of its own
    shares = {word: frequency[word] for word in vocabulary if word in frequency}
    rarest = min(shares.values())
    # The rarest word counts once. A power under 1 brings the counts of common words nearer to that.
    counts = {word: (share / rarest) ** _FLATTENING for word, share in shares.items()}
    spelling = Spelling.of(counts)
    record = {
        "method": "spelling",
        "data": "wordfreq's Arabic list",
        "licence": "CC-BY-SA-4.0",
        "fitted_on": [],
    }
    save_arrays(resource("models", MODEL_FILE), spelling.arrays(), record)


if __name__ == "__main__":
    main()
