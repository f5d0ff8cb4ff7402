"""Gas that was unaccounted for from the start. With no onset to see, it cannot be called a leak or placed."""

from linewatch.monitor.alarming.ledger import Ledger
from linewatch.monitor.zone import Zone

_SUSPICIOUS = 3.5  # times what the meters' accuracies allow
_FORGIVEN = 2.5


def check_imbalance(zone: Zone, ledger: Ledger, time: float) -> None:
    tracker, region = zone.tracker, zone.wiring.region
    for node in sorted(tracker.layout.situation.drawing & region.core_nodes):
        ledger.hold(
            f"imbalance-{node}", time, "imbalance", "medium",
            f"Gas has been unaccounted for near {node} since monitoring began, and is taken for an off-take with no"
            " meter: if there is none, look for a leak, and either way set `unmetered` for the node in the site file.",
            element=node,
        )  # fmt: skip

    # The gains that the meters would need, against their accuracies.
    states = [index for key, index in tracker.unknowns.index.items() if key[0] == "gain"]
    if not states:
        return
    errors = tracker.estimate[states] / tracker.unknowns.deviations(states)
    size = float((errors**2).sum() - len(states) + 1)
    cause = f"imbalance-{region.core[0]}"
    if size > _SUSPICIOUS**2 and not tracker.holes and cause not in ledger:
        tag = tracker.unknowns.keys[states[int(abs(errors).argmax())]][1]
        ledger.announce(
            cause, time, "imbalance", "medium",
            f"The meters around {region.core[0]} disagree by more than their accuracy, {tag} the most:"
            " have them proved, and if they are right look for a leak or an off-take with no meter.",
            element=region.core[0],
        )  # fmt: skip
    elif size < _FORGIVEN**2:
        ledger.clear(cause, time, f"The meters around {region.core[0]} agree again.")
