"""From a history to an assessment."""

from collections.abc import Callable

from linewatch.errors import InputError
from linewatch.parallel import Workers
from linewatch.studies.assessment.history import History, follow, sampled
from linewatch.studies.assessment.plan import Plan, lay_out
from linewatch.studies.assessment.results import Assessment
from linewatch.studies.assessment.trials import Task, run_task
from linewatch.telemetry.recordings.recording import Recording
from linewatch.times import iso

_FIRST_PASS = 0.2  # its share of the progress shown


def assess(
    recording: Recording, plan: Plan, workers: Workers, report: Callable[[float], None] = lambda done: None
) -> Assessment:
    """The recording should hold no leak. `report` hears the share of the work that is done."""
    site = recording.site
    plan.check(site)
    timetable = lay_out(plan, recording)
    history, windows = follow(recording, timetable, lambda done: report(_FIRST_PASS * done))
    usable = [window for window in windows if not window.alarmed]
    if not usable:
        raise InputError(_why_none(history))
    tasks = []
    for window in usable:
        shows = sampled(recording, window)
        tasks += [Task(site, plan, timetable.wait, window, shows, place) for place in window.opening.places]
    done = workers.map(run_task, tasks, lambda count: report(_FIRST_PASS + (1 - _FIRST_PASS) * count / len(tasks)))
    return Assessment(
        site,
        plan,
        timetable.wait,
        history,
        trials=tuple(trial for trials, _ in done for trial in trials),
        thresholds=tuple(threshold for _, thresholds in done for threshold in thresholds),
        times_left_out=len(timetable.openings) - len(usable),
    )


def _why_none(history: History) -> str:
    if not history.leak_alarms:
        return (
            "no leak can be laid over this recording, as the monitor could not follow the line at any of the times "
            "tried: see whether it holds pressures, with `linewatch inspect`"
        )
    first = history.leak_alarms[0]
    return (
        f"the recording raises a leak alarm of its own at {iso(first.time)}, and is in alarm at every time tried. "
        f'The alarm says: "{first.message}" Look into it with `linewatch replay`, and assess a stretch with no leak, '
        f"as with --to {iso(first.onset or first.time)}"
    )
