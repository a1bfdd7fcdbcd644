"""Reading and updating the .po files."""

import polib

from arabseg_gui.core.paths import resource
from tests.translations import phrases

FOLDER = resource("translations", "ar")
FORMS = 6
_HEADER = {
    "Project-Id-Version": "arabseg-gui",
    "Language": "ar",
    "MIME-Version": "1.0",
    "Content-Type": "text/plain; charset=UTF-8",
    "Content-Transfer-Encoding": "8bit",
    "Plural-Forms": "nplurals=6; plural=n==0 ? 0 : n==1 ? 1 : n==2 ? 2 : "
    "n%100>=3 && n%100<=10 ? 3 : n%100>=11 ? 4 : 5;",
}


def read():
    """Each area's entries."""
    return {path.stem: list(polib.pofile(str(path))) for path in sorted(FOLDER.glob("*.po"))}


def write(area, entries):
    catalogue = polib.POFile(wrapwidth=0)
    catalogue.metadata = _HEADER
    catalogue.extend(sorted(entries, key=lambda entry: entry.msgid))
    (FOLDER / f"{area}.po").write_text(str(catalogue), encoding="utf-8", newline="\n")


def blank_entry(phrase):
    if "{count" in phrase.text:
        forms = dict.fromkeys(range(FORMS), "")
        return polib.POEntry(
            msgid=phrase.text, msgid_plural=phrase.plural or phrase.text, msgstr_plural=forms
        )
    return polib.POEntry(msgid=phrase.text)


def missing(entries):
    done = {entry.msgid for entry in entries if entry.translated()}
    plural = {entry.msgid for entry in entries if entry.msgid_plural}
    return [p for p in phrases.shown().values() if p.text not in (done & plural if p.plural else done)]


def obsolete(entries):
    return [entry.msgid for entry in entries if entry.msgid not in phrases.every_string()]


def update():
    """Move each entry to its area, drop the obsolete ones, and add a blank one for each new phrase."""
    before = read()
    entries = {entry.msgid: entry for area in before.values() for entry in area}
    for text in obsolete(entries.values()):
        del entries[text]
    for phrase in missing(entries.values()):
        if phrase.text not in entries or (phrase.plural and not entries[phrase.text].msgid_plural):
            entries[phrase.text] = blank_entry(phrase)
    areas = {}
    for text, entry in entries.items():
        areas.setdefault(phrases.area_of(text), []).append(entry)
    for area in before.keys() - areas.keys():
        (FOLDER / f"{area}.po").unlink()
    for area, members in areas.items():
        write(area, members)
    return [
        (area, entry.msgid) for area, members in areas.items() for entry in members if not entry.translated()
    ]
