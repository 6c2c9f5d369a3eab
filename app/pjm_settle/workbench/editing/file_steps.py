"""Plans the steps that add, replace, take out and restore files. Nothing is written here.

A file's description goes where the file goes. Left behind, it would stop every run. Without it, the file might still be
read, in the wrong unit or with the wrong sign.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from pjm_settle.workbench.editing import inputs_folder, steps
from pjm_settle.workbench.editing.inputs_folder import UNDECIDED
from pjm_settle.workbench.editing.settings_file import SettingsFile
from pjm_settle.workbench.editing.steps import Content, Step, TakenStep
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.basics.phrases import counted, some
from pjm_settle_transforms.reading.previews import entries_written_for
from pjm_settle_transforms.reading.settings.entries import FILE_NAME, FileEntry
from pjm_settle_transforms.reading.settings.toml_file import file_entry


def adding(inputs: Path, drafts: Mapping[str, Path]) -> Step:
    """Adds new files. One that takes the place of a file that was taken out is described as that file was."""
    last_described: dict[str, list[FileEntry]] = {}
    for taken in reversed(steps.history(inputs)):
        last_described |= {name: list(map(file_entry, entries)) for name, entries in taken.descriptions.items()}
    described = {
        name: suited
        for name, draft in drafts.items()
        if (suited := _suited_to(draft, name, last_described.get(name, [])))
    }
    step = _step(inputs, f"Added {counted(len(drafts), 'file')}: {some(list(drafts), 5)}", dict(drafts), described)
    if step.settings:
        return replace(step, words=f"{step.words}, and described {some(list(described), 5)} as before")
    return step


def choices_for(inputs: Path, name: str) -> dict[str, Step]:
    """Gives what can be done with an upload that waits because another file has its name, by the form's choice."""
    waiting = inputs_folder.existing(inputs, f"{UNDECIDED}/{name}")
    choices = {"replace": Step(f"Replaced {name}", {name: waiting})}
    other = inputs_folder.free_name(inputs, name)
    settings = _settings(inputs)
    entries = [entry for entry in (settings.descriptions if settings else []) if entry.fits_file(name)]
    # Whether a file is skipped or preferred is a fact about that one file, and not about its layout.
    copies = [
        entry if entry.fits_file(other) else replace(for_file(entry, other), skip=None, prefer=None)
        for entry in _suited_to(waiting, name, entries)
    ]
    copies = [entry for entry in copies if len(entry.as_dict()) > 1]
    choices["both"] = _step(inputs, f"Added the new file as {other}", {other: waiting}, {other: copies})
    if settings and name != FILE_NAME:
        if copies and _is_own(copies[-1], other) and ":" not in copies[-1].match:
            preferred = [*copies[:-1], replace(copies[-1], prefer=True)]
        else:
            preferred = [*copies, FileEntry(other, prefer=True)]
        words = f"Added the new file as {other}, which corrects {name}"
        choices["correct"] = _step(inputs, words, {other: waiting}, {other: preferred})
    return choices | {"discard": Step(f"Discarded the new {name}", {f"{UNDECIDED}/{name}": None})}


def taking_out(inputs: Path, name: str) -> Step:
    inputs_folder.existing(inputs, name)
    step = _step(inputs, f"Took out {name.removeprefix(f'{inputs_folder.STATEMENTS}/')}", {name: None}, {})
    return replace(step, words=f"{step.words}, and its description") if step.settings else step


def taking_back(inputs: Path, taken: TakenStep) -> Step:
    """Puts the step's files back as they were before it, each with the description that it had then."""
    files: dict[str, Content] = {name: None for name in taken.added if inputs_folder.inside(inputs, name).exists()}
    for name in taken.kept:
        files[name] = copy = taken.copy_of(inputs, name)
        if not copy.is_file():
            raise SettleError(f"The copy of {name} has been deleted from {copy.parent}, so it cannot be put back.")
    back, out = ([name for name in files if (files[name] is None) == is_out] for is_out in (False, True))
    actions = [*([f"put back {some(back, 5)}"] if back else []), *([f"took out {some(out, 5)}"] if out else [])]
    words = " and ".join(actions) or "changed nothing"
    described = {name: list(map(file_entry, entries)) for name, entries in taken.descriptions.items()}
    return _step(inputs, words[0].upper() + words[1:], files, described)


def for_file(entry: FileEntry, name: str) -> FileEntry:
    """Copies a description for one file alone. A description of one sheet stays with that sheet."""
    _, colon, inside = entry.match.partition(":")
    return replace(entry, match=f"{name}{colon}{inside}")


def _is_own(entry: FileEntry, name: str) -> bool:
    return for_file(entry, name) == entry


def _suited_to(path: Path, name: str, entries: Sequence[FileEntry]) -> list[FileEntry]:
    """Drops the descriptions that were written for other headings than this file has."""
    written_for_it = entries_written_for(path, name, entries)
    return [entry for entry in entries if entry in written_for_it or not entry.named_headings]


def _settings(inputs: Path) -> SettingsFile | None:
    """Gives None for settings that cannot be read, because files must still come and go, that file above all."""
    try:
        return SettingsFile(inputs)
    except SettleError:
        return None


def _step(inputs: Path, words: str, files: dict[str, Content], described: Mapping[str, list[FileEntry]]) -> Step:
    """Plans a step that gives some files the descriptions `described`, and leaves no description without a file."""
    settings = None if FILE_NAME in files else _settings(inputs)
    if settings is None:
        return Step(words, files)
    leaving = [name for name, content in files.items() if content is None and inputs_folder.can_be_described(name)]
    staying = {*inputs_folder.input_names(inputs), *filter(inputs_folder.can_be_described, files)} - set(leaving)
    for number, entry in reversed(list(enumerate(settings.descriptions))):
        if any(map(entry.fits_file, leaving)) and not any(map(entry.fits_file, staying)):
            settings.remove(number)
    for name, entries in described.items():
        _describe(settings, name, entries, staying - described.keys())
    return Step(words, files, settings.content_if_redescribed())


def _describe(settings: SettingsFile, name: str, wanted: list[FileEntry], other_files: Collection[str]) -> None:
    """Gives a file these descriptions, in this order, without changing how any other file is read."""
    for number, entry in reversed(list(enumerate(settings.descriptions))):
        if _is_own(entry, name) and entry not in wanted:
            settings.remove(number)
    following = None
    for entry in reversed(wanted):
        present = settings.descriptions
        if entry not in present and any(map(entry.fits_file, other_files)):
            entry = for_file(entry, name)
        if entry in present:
            following = present.index(entry)
        else:
            settings.describe(entry.as_dict(), following)
            following = settings.descriptions.index(entry)
