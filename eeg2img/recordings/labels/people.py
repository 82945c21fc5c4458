"""Who a recording belongs to, and which class folder it lies in, from paths alone."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import PurePosixPath

from eeg2img.errors import InputError
from eeg2img.recordings.messages import some

_SPLIT = re.compile(r"train(ing)?|test(ing)?|val(id(ation)?)?|dev|eval|holdout", re.I)
PERSON_ID = re.compile(
    r"(s|p|id|pt|sub|subj|subject|participant|patient|person|child|user)[ _-]?\d+|0\d+", re.I
)
_COUNTED = "run|ses|sess|session|trial|block|part|day|visit|rec|recording|take|seg|segment|epoch|night|task"
_NOT_PERSON = re.compile(
    rf"({_COUNTED}|class|group|level|grade|stage|site|batch|set|label|type)[ _-]?\d+", re.I
)
_STATES = r"rest(ing)?|eo|ec|eyes[ _-]?(open|closed?)|pre|post|baseline"
_REPEAT = re.compile(
    rf"(.+?)(?:[ _.-]+(?:(?:{_COUNTED})[ _-]?\d+|task|{_STATES})(?![a-z])|(?<=\d)[ _-]?(?:r|run)\d+).*", re.I
)
_PART = re.compile(r"(?<=\w)[ _-]part[ _-]?\d+$", re.I)  # a download that came in several archives
_NAMED_ID = re.compile(r"(?<![a-z])(?:s|p|sub|subj|subject|participant|patient)[_-]?\d+", re.I)
_BIDS = re.compile(r"(?:^|/)(sub-[A-Za-z0-9]+)(?=[_/]|$)")


@dataclass(frozen=True)
class Place:
    """What one recording's path says."""

    person: str
    label: str | None  # its class folder
    assumed: bool  # nothing but the file's own name says whose it is
    in_person_folder: bool = False  # the class folder lies inside the person's, so they are surely one person


def stem_path(name: str) -> str:
    return re.sub(r"(\.fif)?\.[A-Za-z]\w{1,4}$", "", name)


def id_key(text: str) -> str:
    """An ID without what spreadsheets and typists change: case, separators and leading zeros."""
    text = re.sub(r"^(\d+)[.,]0+$", r"\1", text.casefold().lstrip("'"))
    return " ".join(part.lstrip("0") or "0" for part in re.findall(r"\d+|[^\W\d_]+|/", text)) or text


def from_pattern(names: list[str], pattern: str) -> list[str]:
    """The pattern's groups (or its whole match) in the file's name or, failing that, in its path."""
    try:
        compiled = re.compile(pattern)
    except re.error as error:
        raise InputError(f"--person-pattern {pattern!r} is not a regular expression: {error}.") from error
    people = []
    for name in names:
        path = stem_path(name)
        texts = (
            [path, name]
            if "/" in pattern.replace("[^/]", "")
            else [PurePosixPath(path).name, PurePosixPath(name).name, path]
        )
        match = next(filter(None, map(compiled.search, texts)), None)
        parts = (
            [match["person"]]
            if match and "person" in compiled.groupindex
            else match and (match.groups() or [match[0]])
        )
        if not (person := "_".join(filter(None, parts or []))):
            raise InputError(
                f"--person-pattern {pattern!r} finds no person in {name}. "
                "It must match every recording; '^([^_]+)_' takes what comes before the first underscore."
            )
        people.append(person)
    return people


def read_places(names: list[str]) -> list[Place]:
    paths = [PurePosixPath(stem_path(name)) for name in names]
    folders = [[part for part in path.parts[:-1] if not _SPLIT.fullmatch(part)] for path in paths]
    # A folder that holds everything says nothing.
    while (
        all(folders) and len({parts[0] for parts in folders}) == 1 and not PERSON_ID.fullmatch(folders[0][0])
    ):
        folders = [parts[1:] for parts in folders]
    tops = {parts[0] for parts in folders if parts}
    people_on_top = _are_people(tops)
    places = []
    for path, parts in zip(paths, folders, strict=True):
        bids = _BIDS.search(path.as_posix())
        if people_on_top and parts:
            label = parts[1] if len(parts) > 1 and not bids and not re.search(r"\d", parts[1]) else None
            places.append(Place(bids[1] if bids else parts[0], label, assumed=False, in_person_folder=True))
            continue
        label = _PART.sub("", parts[0]) if parts and not (bids and parts[0] == bids[1]) else None
        person = bids[1] if bids else _person_folder(parts[1:], path.name)
        places.append(Place(person or path.name, label, assumed=person is None))
    return places


def _are_people(folders: set[str]) -> bool:
    """Whether top folders are people (s01, 002) and not classes (ASD, 0 and 1, level2)."""
    ids = [
        name for name in folders if re.search(r"\d", _PART.sub("", name)) and not _NOT_PERSON.fullmatch(name)
    ]
    plain = all(PERSON_ID.fullmatch(name) or _BIDS.match(name) or re.search(r"\d{3}", name) for name in ids)
    return len(ids) > 0.8 * len(folders) and (plain or len(ids) > 6)


def _person_folder(folders: list[str], stem: str) -> str | None:
    """Below a class folder: the folder that stands for a person, unless the file's name does it better."""
    usable = [
        name
        for name in folders
        if not _NOT_PERSON.fullmatch(name) and not re.fullmatch(rf"{_STATES}|eeg|raw|data|task", name, re.I)
    ]
    if plain := [name for name in usable if PERSON_ID.fullmatch(name)]:
        return plain[0]
    if numbered := [name for name in usable if re.search(r"\d", name)]:
        return None if re.match(r"[a-z]", stem, re.I) and PERSON_ID.match(stem) else numbered[0]
    return usable[0] if usable and not (stem[:1].isalpha() and PERSON_ID.match(stem)) else None


def join_runs(people: list[str], assumed: list[bool]) -> tuple[list[str], list[str]]:
    """Where a file's name is all there is: join s01_run1 and s01_run2, and warn of s01_a and s01_b."""
    own = sorted({person for person, guess in zip(people, assumed, strict=True) if guess})
    runs, alike = defaultdict(list), defaultdict(list)
    for person in own:
        if match := _REPEAT.fullmatch(person):
            runs[match[1]].append(person)
    for person in own:
        if person in runs:
            runs[person].append(person)
    joined = {}
    # With one stem for all ('eeg_run1', 'eeg_run2'), the stem is not a person.
    if any(len(files) > 1 for files in runs.values()) and (
        len(runs) > 1 or any(re.search(r"\d", s) for s in runs)
    ):
        joined = {person: stem for stem, files in runs.items() for person in files}
    warnings = []
    if joined:
        stem, files = max(runs.items(), key=lambda item: len(item[1]))
        warnings.append(
            f"File names such as {some(files[:2])} look like recordings of the same person, and are taken "
            f"as one ({stem}). To say who is who, give --person-pattern or a table with a person column."
        )
    for person in own:
        match = re.match(r"(.*?\d+)(?:[ _.(-]|[a-z]$|$)", person, re.I) or re.match(
            r"([^\W\d_]+)[ _.-]", person
        )
        if match and person not in joined:
            named = _NAMED_ID.search(person)  # as in EO_s01 and EC_s01
            alike[(named[0] if named else match[1]).casefold()].append(person)
    groups = [files for files in alike.values() if len(files) > 1]
    # ASD_1… and TD_1… are a few large groups; people with several files make many small ones.
    if groups and (len(alike) > 4 or any(re.search(r"\d", stem) and len(alike[stem]) > 1 for stem in alike)):
        warnings.append(
            f"Each file is taken as a different person, but {some(groups[0][:2])} look like the same person. "
            "If they are, the scores will be too high: give --person-pattern, such as '^([^_]+)_'."
        )
    return [joined.get(p, p) if guess else p for p, guess in zip(people, assumed, strict=True)], warnings


def one_spelling(people: list[str]) -> list[str]:
    """'S01' and 's01' are one person."""
    first: dict[str, str] = {}
    return [first.setdefault(person.casefold(), person) for person in people]


def shared_between_folders(people: list[str], places: list[Place]) -> list[str]:
    folders: dict[str, set[str | None]] = defaultdict(set)
    for person, place in zip(people, places, strict=True):
        folders[person] |= set() if place.in_person_folder else {place.label} - {None}
    shared = [person for person, labels in folders.items() if len(labels) > 1]
    if not shared:
        return []
    return [
        f"{some(shared)}: the same name in several class folders is taken as one person with several labels, "
        "which cannot leak. If they are different people, give --person-pattern '^([^/]+/[^/]+)'."
    ]
