from tests.support.agreement import differences
from tests.support.fault_run import fault_run


def test_kills_cuts_and_outages_end_with_the_results_of_an_undisturbed_replay(tmp_path):
    outcome = fault_run(tmp_path, seed=1, faults=11, minutes=180)
    assert len(outcome.faults) == 9
    assert differences(outcome.inventory, outcome.expected_inventory) == [] and len(outcome.inventory) == 2 * 181
    assert differences(outcome.alarms, outcome.expected_alarms) == []
    assert {alarm["kind"] for alarm in outcome.alarms} == {"leak", "rupture", "instrument"}
    assert outcome.feeds == {"webhook": outcome.audit_trail, "mqtt": outcome.audit_trail}
