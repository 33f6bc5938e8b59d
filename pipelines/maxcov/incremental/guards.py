"""The guards --require-new and --max-drop compare a run with the last one that succeeded."""

from maxcov.commands import run_times
from maxcov.commands.session import Session
from maxcov.incremental import state_file
from maxcov.incremental.previous_run import PreviousRun
from maxcov.incremental.state_file import State
from maxcov.inputs import raw
from maxcov.inputs.finding import last_success
from maxcov.inputs.finding.files import InputFile
from maxcov.inputs.finding.last_success import LastSuccess, ReadFile
from maxcov.outputs.phrases import amount, some
from maxcov.result import Result
from maxcov.running.error_kinds import CoverageDropError, NothingNewError
from maxcov_transforms.errors import MaxcovError
from maxcov_transforms.wording import option

_MOST_NAMED = 10
_KEPT = "The earlier outputs are unchanged."


class Guards:
    def __init__(
        self, session: Session, previous: PreviousRun | None, state: State | None, has_same_settings: bool
    ) -> None:
        self._session = session
        self._question = state_file.digest_of_question(session.settings)
        stored = last_success.load(session.jobs.work)
        self._is_stored = stored is not None
        self._last = stored or self._assumed_success(previous, state, has_same_settings)
        self.has_same_question = self._last.question == self._question
        known = {file.path: file.first_version for file in self._last.files}
        self.known_paths = set(known)
        self._differing = [file for file in session.found if known.get(file.path) != file.packed_version]
        self._changed = [file.shown for file in self._differing if file.path in known and not file.ours]
        present = {file.path for file in session.found}
        self.gone = [file.shown for file in self._last.files if file.path not in present and file.shown and file.size]
        if state and session.settings.max_drop is not None:
            session.jobs.work.spare(state.folders(session.jobs.work))

    @property
    def losses(self) -> str:
        """Return a clause that names the files that are gone or have changed, or "" if there are none."""
        kinds = ((self.gone, "is gone", "are gone"), (self._changed, "has changed", "have changed"))
        clauses = [
            f"the file {some(names)} {one}" if len(names) == 1 else f"the files {some(names, _MOST_NAMED)} {several}"
            for names, one, several in kinds
            if names
        ]
        return ", and ".join(clauses)

    def new_files(self) -> list[InputFile]:
        """Return the new or changed files, less those that are known to have no rows."""
        if self._session.settings.format in raw.FORMATS:
            return [file for file in self._differing if file.size]
        packs = (pack for pack in self._session.catalogue.packs if not pack.splits or any(pack.shards()))
        with_rows = {source.file.path for pack in packs for source in pack.sources}
        return [file for file in self._differing if file.path in with_rows]

    def check_new(self) -> None:
        # In one job, a step may be run again after it has noted its own success.
        is_own = self._last.began == self._session.progress.began
        if not self._session.settings.require_new or self.new_files() or is_own:
            return
        since = "" if self._last.began is None else f" since the run of {run_times.in_utc(self._last.began)}"
        seen = []
        if empty := [file.shown for file in self._differing]:
            seen.append(f"there are no rows in {some(empty, _MOST_NAMED)}")
        elif newest := run_times.newest_of(self._session.found):
            seen.append(f"the newest file is from {newest}")
        seen += filter(None, [self.losses])
        raise NothingNewError(
            f"no file has brought new rows{since}{': ' if seen else ''}{', and '.join(seen)}. {_KEPT}\n"
            f"Check what delivers the files, or run without {option('require_new')}."
        )

    def check(self, result: Result) -> None:
        """Apply both guards. Only after parsing is it known whether a new file has more than a header."""
        self.check_new()
        settings = self._session.settings
        before = self._last.coverage
        if settings.max_drop_share is None or not before or not self.has_same_question:
            return
        if (drop := (before - result.coverage) / before) > settings.max_drop_share:
            cause = f" Since that run, {self.losses}." if self.losses else ""
            raise CoverageDropError(
                f"the coverage has fallen by {drop:.1%}, from {amount(before)} in the last run that succeeded to "
                f"{amount(result.coverage)}. That is more than {option(max_drop=settings.max_drop)}.{cause} {_KEPT}\n"
                "Mend the input and run again. "
                f"If the drop is right, run once with a larger {option('max_drop')} or without it."
            )

    def warn(self, has_named_losses: bool) -> None:
        progress = self._session.progress
        if self.losses and not has_named_losses:
            progress.warn(f"since the last run that succeeded, {self.losses}.")
        is_comparable = self._last.coverage is None or self.has_same_question
        if self._session.settings.max_drop is not None and not is_comparable:
            progress.warn(
                f"{option('max_drop')} is not checked this time, since the last run that succeeded had other settings."
            )

    def note_once_published(self, result: Result) -> None:
        """Arrange that this run is noted as a success once its outputs are published.

        Call this before the state is replaced. Without any note, the new state would count as a success at once.
        """
        session = self._session
        work = session.jobs.work
        if not self._is_stored:
            self._last.save(work)
        is_guarded = session.settings.require_new or session.settings.max_drop is not None
        found = last_success.with_checksums(session.found) if is_guarded else session.found
        note = LastSuccess(tuple(map(ReadFile.of, found)), result.coverage, self._question, session.progress.began)

        def save() -> None:
            try:
                note.save(work)
            except (OSError, MaxcovError) as error:
                cause = error.message if isinstance(error, MaxcovError) else error
                session.progress.warn(
                    "this run's success could not be stored, so the next run will be compared with an earlier one: "
                    f"{cause}"
                )

        session.progress.after_success.append(save)

    def _assumed_success(
        self, previous: PreviousRun | None, state: State | None, has_same_settings: bool
    ) -> LastSuccess:
        """Count the previous run as a success, for a work directory that has no note of one."""
        if previous is None:
            return LastSuccess()
        read = state.unchanged_files(self._session.catalogue) if state else []
        present = {file.path for file in self._session.found}
        files = tuple(ReadFile.of(file) for file in read if file.path in present)
        return LastSuccess(files, previous.coverage, self._question if has_same_settings else "")
