"""A recording with what people have added to it. It can be added to while it runs, and ever after."""

import math
import sqlite3
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from vigil.analysis.reactivity import ReactivityResult, Stimulus, assess_reactivity
from vigil.errors import VigilError
from vigil.store import episode_index, journal, logbook, review, schema, typed
from vigil.store.clock import system_time
from vigil.store.episodes import Episode, EpisodeGroup, EpisodeKind
from vigil.store.events import HANDLING, MAX_EVENTS, STIMULI, Event
from vigil.store.header import Header, identifier_line
from vigil.store.journal import Action, Line, check_key
from vigil.store.lease import Lease
from vigil.store.logbook import Logbook
from vigil.store.recorder import Recorder
from vigil.store.results import MAX_TRACES_S as MAX_TRACES_S
from vigil.store.results import StoredResults
from vigil.store.review import Call, Conclusion, Judgement, Reading

_FLUSH_S = 5.0
_LAG_S = 5.0  # a live page is ahead of the disk by up to this
_UNSAVED = "the entry is not saved ({}); check the disk, then try again"


class Recording(StoredResults):
    """Made by `Library.open`. It keeps no file open, so it is thread-safe and needs no closing.

    Whatever is added is on the disk when the call returns. With a `journal`, it goes to that file instead.
    """

    def __init__(
        self, path: Path, *, journal: Path | None = None, now: Callable[[], datetime] = system_time
    ) -> None:
        super().__init__(path)
        self._journal_path, self._now = journal, now

    # Markers, notes and answers

    def events(self, *, struck: bool = False) -> list[Event]:
        """In the order of their times. `struck` includes those that were struck out."""
        with self._journal() as database:
            return self._logbook(database).events(struck=struck)

    def add_event(self, event: Event) -> Event:
        self._moment(event.time_s)
        if recorder := self._recorder():
            return _flushed(recorder, recorder.add_event(event))
        return self._log(lambda book: book.add(event, self._now(), MAX_EVENTS))

    def move_event(self, event_id: str, time_s: float, *, by: str = "", reason: str = "") -> Event:
        self._moment(time_s)
        if recorder := self._recorder():
            return _flushed(recorder, recorder.move_event(event_id, time_s, by=by, reason=reason))
        return self._log(lambda book: book.move(event_id, time_s, self._now(), by, reason))

    def strike_event(self, event_id: str, *, by: str = "", reason: str = "") -> Event:
        if recorder := self._recorder():
            return _flushed(recorder, recorder.strike_event(event_id, by=by, reason=reason))
        return self._log(lambda book: book.strike(event_id, self._now(), by, reason))

    def reactivity(self) -> ReactivityResult:
        """To the stimuli that are marked. It reads only the minutes around them."""
        events = self.events()
        stimuli = [Stimulus(event.time_s, event.kind) for event in events if event.kind in STIMULI]
        return assess_reactivity(
            stimuli, self.seconds, [one.time_s for one in events if one.kind in HANDLING]
        )

    # The patient

    def correct_patient(self, identifier: str) -> None:
        """Give or correct the identifier, and change nothing else. The journal keeps the earlier one."""
        if recorder := self._recorder():
            recorder.correct_patient(identifier)
        self._revise(recorder, patient=identifier)

    def set_patient(self, identifier: str, *, continues: str | None = None) -> None:
        """Say whose recording this is, and which it follows."""
        if recorder := self._recorder():
            recorder.set_patient(identifier, continues=continues)
        self._revise(recorder, patient=identifier, continues=continues, unconfirmed=False)

    def identifiers(self) -> list[tuple[datetime | None, str, str]]:
        """Each change of the patient's identifier: when, from what and to what."""
        with self._journal() as database:
            lines = journal.read(database, Action.IDENTIFIER)
        return [(line.at, line.values["before"], line.values["after"]) for line in lines]

    # Episodes and their judgements

    def episodes(
        self,
        start_s: float = 0,
        end_s: float | None = None,
        *,
        kind: EpisodeKind | None = None,
        group: str | None = None,
        limit: int | None = 500,
        newest_first: bool = False,
    ) -> list[Episode]:
        """Those that overlap a span, in the order of their starts, each with its judgement."""
        end_s = math.inf if end_s is None else end_s
        with self._index() as database:
            found = episode_index.between(
                database, (start_s, end_s), kind, group, limit, newest_first=newest_first
            )
        with self._journal() as database:
            if kind in (None, EpisodeKind.MISSED) and group in (None, EpisodeKind.MISSED):
                found += [one for one in _missed(database) if one.start_s < end_s and one.end_s > start_s]
            found = sorted(found, key=lambda one: (one.start_s, one.id), reverse=newest_first)[:limit]
            return _with_judgements(database, found)

    def last_restart(self) -> Episode | None:
        return next(iter(self.episodes(kind=EpisodeKind.RESTART, limit=1, newest_first=True)), None)

    def episode_groups(self) -> list[EpisodeGroup]:
        """Alike episodes counted together: restarts, unjudged stretches, then what a physician added."""
        with self._journal() as database:
            missed = _missed(database)
            latest = {key: (end_s, one.call) for key, end_s, one in review.judgements(database)}
        with self._index() as database:
            groups = episode_index.groups(database)
        if missed:
            one, total_s = missed[0], sum(one.end_s - one.start_s for one in missed)
            span_s = min(one.start_s for one in missed), max(one.end_s for one in missed)
            groups.append(
                EpisodeGroup(one.group, one.kind, one.group_wording, len(missed), total_s, *span_s, {})
            )
        calls: dict[str, Counter[str]] = {one.group: Counter() for one in groups}
        for key, (group, end_s) in self._extents(latest).items():
            if end_s <= latest[key][0] and group in calls:
                calls[group][latest[key][1].value] += 1
        groups.sort(key=lambda one: (list(EpisodeKind).index(one.kind), one.first_s))
        return [replace(one, calls=dict(calls[one.group])) for one in groups]

    def judge(
        self,
        episode_ids: Sequence[str],
        call: Call,
        *,
        artefact: str | None = None,
        note: str = "",
        by: str = "",
        until_s: float | None = None,
        key: str | None = None,
    ) -> Judgement:
        """`until_s` is how far the physician's list went. What goes on beyond it stays to be judged."""
        values, key = review.judgement_values(call, artefact, note, by), check_key(key)
        until_s = math.inf if until_s is None else typed.seconds(until_s, "the end of what was judged")
        ids = [episode_ids] if isinstance(episode_ids, str) else episode_ids
        if not (isinstance(ids, Sequence) and ids and all(isinstance(one, str) for one in ids)):
            raise VigilError("no event is chosen; choose one or more to judge")
        extents = self._extents(ids)
        if extents.keys() != set(ids):
            raise VigilError("this recording has no such event to judge; reload the list")
        with self._writing() as database:
            line = review.repeated(database, Action.JUDGEMENT, key, values)
            if line is None:
                line = Line(key, Action.JUDGEMENT, self._now(), values)
                review.judge(
                    database, line, {one: min(until_s, end_s) for one, (_, end_s) in extents.items()}
                )
        return Judgement.of(line)

    def judge_group(
        self,
        group: str,
        call: Call,
        *,
        artefact: str | None = None,
        note: str = "",
        by: str = "",
        until_s: float | None = None,
        key: str | None = None,
    ) -> Judgement:
        """Judge the group's episodes so far. One that was marked cerebral is only ever changed by itself."""
        if not (isinstance(group, str) and group):
            raise VigilError("no group is chosen; choose one to judge")
        end_s = None if until_s is None else typed.seconds(until_s, "the end of what was judged")
        episodes = self.episodes(0, end_s, group=group, limit=None)
        ids = [one.id for one in episodes if call == Call.CEREBRAL or not _cerebral(one)]
        if episodes and not ids:
            raise VigilError("every event of this group is marked cerebral; change them one by one")
        return self.judge(ids, call, artefact=artefact, note=note, by=by, until_s=until_s, key=key)

    def add_missed(
        self,
        start_s: float,
        end_s: float,
        call: Call,
        *,
        channels: Sequence[str] = (),
        artefact: str | None = None,
        note: str = "",
        by: str = "",
        key: str | None = None,
    ) -> Episode:
        """Add an event that Vigil did not list."""
        start_s, end_s = self._span(start_s, end_s)
        titles = [channel.title for channel in self.header.layout.channels]
        if not isinstance(channels, list | tuple) or any(one not in titles for one in channels):
            raise VigilError(f"unknown channel for the event; give some of {', '.join(titles)}")
        values, key = review.judgement_values(call, artefact, note, by), check_key(key)
        values |= {"start_s": start_s, "channels": list(dict.fromkeys(channels))}
        with self._writing() as database:
            line = review.repeated(database, Action.MISSED, key, values)
            if line is None:
                if len(journal.read(database, Action.MISSED)) >= MAX_EVENTS:
                    raise VigilError(
                        f"{MAX_EVENTS} events have been added already; describe the rest in a note"
                    )
                line = Line(key, Action.MISSED, self._now(), values | {"end_s": end_s})
                review.judge(database, line, {_added(line).id: end_s})
            return _with_judgements(database, [_added(line)])[0]

    def judgements(self, episode_id: str) -> list[Judgement]:
        """Every judgement of one episode, oldest first."""
        with self._journal() as database:
            return [one for _, _, one in review.judgements(database, [episode_id])]

    # Reading and signing

    def mark_read(self, reader: str, start_s: float, end_s: float) -> None:
        """Say that a reader has had this stretch on screen. What is not recorded yet does not count."""
        reader = typed.one_line(reader, typed.MAX_IDENTIFIER, "reader's name")
        start_s, end_s = self._span(start_s, end_s)
        with self._writing() as database:
            review.mark_read(database, reader, start_s, end_s)

    def pages_read(self) -> dict[str, list[tuple[float, float]]]:
        with self._journal() as database:
            return review.pages_read(database)

    def read_s(self, reader: str | None = None, start_s: float = 0, end_s: float = math.inf) -> float:
        """How much one reader has had on screen, or with None all of them together."""
        pages = self.pages_read()
        if reader is not None:
            reader = typed.one_line(reader, typed.MAX_IDENTIFIER, "reader's name")
        spans = (span for name, spans in pages.items() if reader in (None, name) for span in spans)
        return review.covered_s(spans, start_s, end_s)

    def sign(
        self,
        text: str,
        reading: Reading,
        *,
        name: str,
        role: str,
        reader: str | None = None,
        start_s: float = 0,
        end_s: float | None = None,
        amends: str | None = None,
        key: str | None = None,
    ) -> Conclusion:
        """Sign a conclusion, or amend the last by its id. The pages of `reader` count, or else `name`'s."""
        values, key = review.conclusion_values(text, reading, name, role), check_key(key)
        if not self.duration_s:
            raise VigilError("nothing is recorded yet; sign when there is an EEG to speak of")
        start_s, end_s = self._span(start_s, self.duration_s if end_s is None else end_s)
        read_s = self.read_s(name if reader is None else reader, start_s, end_s)
        with self._writing() as database:
            if line := review.repeated(database, Action.CONCLUSION, key, values):
                return Conclusion.of(line)
            values |= {"start_s": start_s, "end_s": end_s, "read_s": read_s, "amends": amends or None}
            return review.sign(database, Line(key, Action.CONCLUSION, self._now(), values))

    def conclusions(self) -> list[Conclusion]:
        """The first signature, then each amendment."""
        with self._journal() as database:
            return review.conclusions(database)

    def conclusion(self) -> Conclusion | None:
        """The one that stands."""
        return next(reversed(self.conclusions()), None)

    def _revise(self, recorder: Recorder | None, **changes: Any) -> None:
        if self._journal_path:
            raise VigilError("the identifier is the file's own; add a note if it is wrong")
        if recorder:
            _flush(recorder)
        else:
            with self._writing() as database:
                before = Header.from_json(database.execute("SELECT json FROM header").fetchone()[0])
                after = replace(before, **changes)
                database.execute("UPDATE header SET json = ?", (after.to_json(),))
                if after.patient != before.patient:
                    journal.append(database, identifier_line(before, after, self._now()))
        self.header = replace(self.header, **changes)

    def _moment(self, time_s: object) -> None:
        if typed.seconds(time_s, "an event's time") > self.duration_s + _LAG_S:
            raise VigilError("that time is after the end of the recording; give an earlier one")

    def _span(self, start_s: object, end_s: object) -> tuple[float, float]:
        start_s, end_s = typed.seconds(start_s, "the start"), typed.seconds(end_s, "the end")
        if not start_s < (end_s := min(end_s, self.duration_s)):
            raise VigilError("that stretch is empty or outside the recording; give a start and a later end")
        return start_s, end_s

    def _extents(self, ids: Iterable[str]) -> dict[str, tuple[str, float]]:
        ids = set(ids)
        with self._journal() as database:
            added = {one.id: (one.group, one.end_s) for one in _missed(database) if one.id in ids}
        with self._index() as database:
            return episode_index.extents(database, ids) | added

    def _recorder(self) -> Recorder | None:
        """Events must go through a running recorder, which holds those that wait for the disk."""
        return None if self._journal_path else Recorder.writing_to(self._path)

    def _logbook(self, database: sqlite3.Connection) -> Logbook:
        with self._reading() as own:
            rows = own.execute("SELECT rowid, * FROM events").fetchall()
            lines = journal.read(own, *logbook.ACTIONS) if self._journal_path else []
        earlier = (replace(Event(*fields), id=f"v1-{number}") for number, *fields in rows)
        return Logbook(self.header.layout, earlier, lines + journal.read(database, *logbook.ACTIONS))

    def _log(self, change: Callable[[Logbook], Event]) -> Event:
        with self._writing() as database:
            book = self._logbook(database)
            event = change(book)
            for line in book.take_lines():
                journal.append(database, line)
        return event

    @contextmanager
    def _journal(self) -> Iterator[sqlite3.Connection]:
        with self._checked(self._journal_path), schema.journal(self._journal_path or self._path) as database:
            yield database

    @contextmanager
    def _writing(self) -> Iterator[sqlite3.Connection]:
        try:
            if self._journal_path and not self._journal_path.exists():
                schema.create_journal(self._journal_path)
            with schema.writing(self._journal_path or self._path) as database:
                if schema.version(database) == 1:
                    if Lease(self._path).taken:
                        raise VigilError("an older Vigil is still writing this recording; end it first")
                    schema.upgrade(database)
                    episode_index.save(database, episode_index.of_version_1(database, self.header.layout))
                yield database
        except (sqlite3.Error, OSError) as error:
            raise VigilError(_UNSAVED.format(error)) from error


def _flush(recorder: Recorder) -> None:
    if not recorder.flush(_FLUSH_S):
        raise VigilError("the entry waits in memory, since the disk is full or failing; keep the box on")


def _flushed(recorder: Recorder, event: Event) -> Event:
    _flush(recorder)
    return event


def _added(line: Line) -> Episode:
    start_s, end_s, channels = (line.values[name] for name in ("start_s", "end_s", "channels"))
    return Episode(f"missed-{line.id}", EpisodeKind.MISSED, start_s, end_s, start_s, channels=tuple(channels))


def _missed(database: sqlite3.Connection) -> list[Episode]:
    return [_added(line) for line in journal.read(database, Action.MISSED)]


def _with_judgements(database: sqlite3.Connection, episodes: list[Episode]) -> list[Episode]:
    latest = {key: (end_s, one) for key, end_s, one in review.judgements(database, (e.id for e in episodes))}
    found = []
    for one in episodes:
        end_s, judgement = latest.get(one.id, (0, None))
        found.append(replace(one, judgement=judgement) if one.end_s <= end_s else one)
    return found


def _cerebral(episode: Episode) -> bool:
    return episode.judgement is not None and episode.judgement.call is Call.CEREBRAL
